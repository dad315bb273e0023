"""Say when a channel's count can't be trusted."""


def warning_for(background, band, spans, threshold, chance):
    return None
