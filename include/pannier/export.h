#ifndef PANNIER_EXPORT_H_
#define PANNIER_EXPORT_H_

/* Marks what the shared library exports. Everything else in it is hidden. */
#define PANNIER_EXPORT __attribute__((visibility("default")))

#endif /* PANNIER_EXPORT_H_ */
