/* The version of these headers. pannier_version() gives that of the library which is running. */
#ifndef PANNIER_VERSION_H_
#define PANNIER_VERSION_H_

#define PANNIER_VERSION_MAJOR 1
#define PANNIER_VERSION_MINOR 0
#define PANNIER_VERSION_PATCH 0
#define PANNIER_VERSION_STRING "1.0.0"

/* For comparing: 1.2.3 is 10203. */
#define PANNIER_VERSION_NUMBER \
  (PANNIER_VERSION_MAJOR * 10000 + PANNIER_VERSION_MINOR * 100 + PANNIER_VERSION_PATCH)

#endif /* PANNIER_VERSION_H_ */
