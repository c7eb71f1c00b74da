"""Prints figures, and judges them against their targets."""

import statistics

verdicts = []


def show(label, samples, unit, at_least=None, at_most=None):
    """Prints a number, or the median and range of a list of them. Returns that median."""
    samples = samples if isinstance(samples, list) else [samples]
    value = statistics.median(samples)
    notes = [f"({text(min(samples))} to {text(max(samples))})"] if len(samples) > 1 else []
    if at_least is not None:
        notes.append(judge(value >= at_least, f"at least {at_least:g}"))
    if at_most is not None:
        notes.append(judge(value <= at_most, f"at most {at_most:g}"))
    print(f"  {label:<52}{text(value):>9} {unit:<8}{' '.join(notes)}".rstrip(), flush=True)
    return value


def text(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def judge(met, target):
    verdicts.append(met)
    return f"target {target}: {'met' if met else 'MISSED'}"


def summary():
    return f"{sum(verdicts)} of {len(verdicts)} targets met"
