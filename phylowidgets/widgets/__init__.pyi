from .alignment_widget import AlignmentWidget as AlignmentWidget
from .charts import offline_chart as offline_chart
from .model_widget import ModelWidget as ModelWidget
from .reports import report as report
from .trace_widget import TraceWidget as TraceWidget
from .tree_widget import TreeWidget as TreeWidget
