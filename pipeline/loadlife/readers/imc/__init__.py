"""The files of imc FAMOS, STUDIO and DEVICES, in the formats imc2 (`keys`) and imc3 (`records`)."""
