# One image for every service. docker-compose.yml gives each its command.
FROM python:3.11-slim-bookworm

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY agentd agentd
COPY broker broker
COPY configs configs
COPY covey covey
COPY covey_core covey_core
COPY sim_clock sim_clock
RUN pip install --no-cache-dir --constraint constraints.txt .

# Compose runs it as the host's user, who has no home in here.
ENV HOME=/tmp PYTHONUNBUFFERED=1
USER 1000:1000
WORKDIR /runs
CMD ["covey", "--help"]
