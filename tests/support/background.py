from eigenstream.spectral import policy
from eigenstream.spectral.background import jobs
from eigenstream.spectral.guard import schedule


def treat_as_large(monkeypatch):
    """Give a graph of some hundred nodes the background jobs of a large one."""
    monkeypatch.setattr(policy, "BACKGROUND_SIZE", 0)
    monkeypatch.setattr(policy, "EARLY_START", 0.5)
    monkeypatch.setattr(schedule, "ALWAYS_PROBED", 0)
    monkeypatch.setattr(schedule, "MANY_STEPS", 2)
    monkeypatch.setattr(jobs, "CHANGES_PER_STEP", 12)
