# /gridarena: the runner with a Python and C library of its own, so that it works in any Linux image.
ARG PARENT
FROM $PARENT
COPY source /source
COPY bundle.py /
RUN python /bundle.py /source /gridarena
