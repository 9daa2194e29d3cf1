from .findings import Findings as Findings
from .subject.opening import open_subject as open_subject
from .subject.opening import with_stock as with_stock
from .subject.subject import Subject as Subject
