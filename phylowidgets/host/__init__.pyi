from .format import Format as Format
from .format import ReadOptions as ReadOptions
