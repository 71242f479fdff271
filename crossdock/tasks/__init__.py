"""Provider calls as Celery tasks."""
