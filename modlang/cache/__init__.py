"""The cache of parsed models and built kernels. It is disposable: anything missing or damaged is made again."""

from modlang.cache.keys import digest, source_stamp
from modlang.cache.store import Cache, cache_folder

__all__ = ["Cache", "cache_folder", "digest", "source_stamp"]
