#include <pannier/pannier.h>
#include <string.h>

int main(void) {
  pannier_cache* cache = NULL;
  /* This failure is an exception inside the library, so it needs the C++ runtime. */
  if (pannier_open("budget=lots", &cache) != PANNIER_BAD_SETTINGS) return 1;
  if (pannier_open("budget=1MiB", &cache) != PANNIER_OK) return 2;
  if (pannier_put(cache, "key", 3, "value", 5, NULL) != PANNIER_OK) return 3;

  pannier_value value;
  if (pannier_get(cache, "key", 3, &value) != PANNIER_OK) return 4;
  const int same = value.size == 5 && memcmp(value.data, "value", 5) == 0;
  pannier_release(&value);
  pannier_close(cache);
  return same ? 0 : 5;
}
