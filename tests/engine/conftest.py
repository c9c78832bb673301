from tests.engine.lamp import answer

__all__ = ["answer"]
