# One image for every service. docker-compose.yml gives each its command.
# Any Debian image with Python 3.11 or later and pip will do as the base.
ARG COVEY_BASE_IMAGE=python:3.11-slim-bookworm
FROM ${COVEY_BASE_IMAGE}

# The dependencies come first, so that a change to anything below does not install them again.
WORKDIR /src
COPY pyproject.toml constraints.txt covey/compose/requirements.py ./
RUN python requirements.py >requirements.txt \
  && pip install --no-cache-dir --constraint constraints.txt --requirement requirements.txt

COPY Dockerfile README.md LICENSE ./
COPY agentd agentd
COPY broker broker
COPY configs configs
COPY covey covey
COPY covey_core covey_core
COPY examples examples
COPY sim_clock sim_clock
# `docker compose exec` skips the entry point, so the `covey` script is made to call it.
RUN pip install --no-cache-dir --no-deps --no-build-isolation . \
  && printf '#!/bin/sh\nexec python -P -m covey.compose.entrypoint python -P -m covey "$@"\n' \
  >"$(command -v covey)"

# Compose runs it as the host's user, who has no home in here.
ENV HOME=/tmp PYTHONUNBUFFERED=1
USER 1000:1000
WORKDIR /runs
ENTRYPOINT ["python", "-P", "-m", "covey.compose.entrypoint"]
CMD ["covey", "--help"]
