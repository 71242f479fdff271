from harness.waiting import eventually

__all__ = ["eventually"]
