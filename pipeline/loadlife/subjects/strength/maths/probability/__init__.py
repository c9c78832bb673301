"""The probability that a function of independent standard normal variables is below zero."""
