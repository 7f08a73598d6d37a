from .alphabets import check_alphabet as check_alphabet
from .analyses import check_analysis as check_analysis
from .conformance import Conformance as Conformance
from .conformance import ConformanceError as ConformanceError
from .methods import check_method as check_method
from .models import check_model as check_model
from .terms import check_term as check_term
