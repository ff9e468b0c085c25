# rouse on macOS and Windows, where it needs a Linux container. This file is untested.
#   docker build -t rouse -f Containerfile .
#   docker run --rm -v "$PWD:/src" rouse check pool.cpp
FROM debian:12
COPY . /opt/rouse
RUN /opt/rouse/scripts/rouse --version && ln -s /opt/rouse/build/bin/rouse /usr/local/bin/rouse
WORKDIR /src
ENTRYPOINT ["rouse"]
