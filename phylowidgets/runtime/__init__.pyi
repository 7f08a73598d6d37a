from .context import AnalysisContext as AnalysisContext
from .job import Job as Job
from .job import start_job as start_job
