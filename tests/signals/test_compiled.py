from numba.core import caching

from loadlife.signals.compiled import compiled, kernel


def test_a_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    def refuse(_):
        raise PermissionError("read-only")

    def double(value: "float") -> "float":
        return 2 * value

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert kernel(double)(4.0) == compiled(double)(4.0) == 8
