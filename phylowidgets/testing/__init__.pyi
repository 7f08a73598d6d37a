from .conformance import Conformance as Conformance
from .conformance import ConformanceError as ConformanceError
from .methods import check_method as check_method
from .models import check_model as check_model
