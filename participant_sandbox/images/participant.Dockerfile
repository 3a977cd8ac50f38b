# Any image, with the runner beside whatever it holds. Nothing of that image runs in this build.
ARG RUNNER
ARG PARENT
FROM $RUNNER AS runner
FROM $PARENT
COPY --from=runner /gridarena /gridarena
