from components.state import uploaded
from components.views.upload import steps

if upload := uploaded.current():
    steps.review(upload)
else:
    steps.invite()
