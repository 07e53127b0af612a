"""The job store and the Celery workers. Nothing here is public."""
