from .findings import Findings as Findings
from .opening import open_subject as open_subject
from .opening import with_stock as with_stock
from .subject import Subject as Subject
