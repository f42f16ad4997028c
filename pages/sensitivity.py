import streamlit as st

from components.controls import tried_sets
from components.controls.choice_bar import result_page
from components.shell import navigation
from components.views import across_sets

with result_page("Does the value set matter?") as result:
    visits = result.trial.visits
    tried_sets.say_if_narrowed(result)
    if visits.time_obstacle and visits.instrument:
        across_sets.show_change(result)
    elif visits.instrument:
        across_sets.show_qalys(result)
    else:
        given = "QALYs came already worked out" if visits.has_given_qalys else "utilities came already scored"
        st.info(f"The {given}, so no value set can be tried. The rest of the analysis stands without that.")
        navigation.link("pack", "Go on to the committee pack")
