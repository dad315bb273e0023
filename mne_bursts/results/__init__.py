"""The result of detection, what derives from it, and its file format.

Other folders use the public methods of a ``Bursts``. Where they need its samples, channels or time
axis, they ask ``contents_of``.
"""

from ._bursts import Bursts, concatenate_bursts, contents_of, detection_in_words, read_bursts
from .time_course import TimeCourse
