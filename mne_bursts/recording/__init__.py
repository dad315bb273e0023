"""Read an MNE object one channel at a time, as the stretches that may be analysed."""

from ._annotations import add_marks, add_spans, is_called, make_annotations, warn_if_adding_shifts
from ._like import made_like
from ._loading import (
    add_to_channel,
    copy_to_read_in_pieces,
    load_epochs,
    load_raw,
    without_rejected,
)
from ._passband import keep_passbands, narrowest, passbands, state_brain_filters
from ._pauses import pauses, trial_joins
from ._picks import BRAIN_TYPES, Picks, pick_channels, pick_names
from ._projectors import pending_projectors, projected_like, warn_of_pending
from ._recording import Instance, Recording, make_recording, signal_of
from ._signal_file import HANDLED_IN_READING, check_volts, open_file, open_to_analyse, read_signal
from ._timeline import JOIN, Marks, Timeline, Trials, is_join, is_unusable, plain_name
