from .charts import offline_chart as offline_chart
from .reports import report as report
