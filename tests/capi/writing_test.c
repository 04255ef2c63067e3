/* Objects, reservations and invalidation. */

#include "check.h"

static void ObjectIsDeletedAfterItsLastPin(pannier_cache* cache) {
  int deletions = 0;
  const pannier_object object = CountedObject(&deletions);
  pannier_value value;
  CHECK(pannier_put_object(cache, "key", 3, &object, NULL) == PANNIER_OK);
  CHECK(StatsOf(cache).value_bytes == object.size);
  CHECK(pannier_get(cache, "key", 3, &value) == PANNIER_OK);
  CHECK(value.data == object.pointer && value.size == 0);
  CHECK(pannier_erase(cache, "key", 3) == PANNIER_OK && deletions == 0);
  pannier_release(&value);
  CHECK(deletions == 1);
}

static void OnlyABadArgumentLeavesTheObjectTheCallers(pannier_cache* cache) {
  const pannier_put_options unsized = {.struct_size = 0};
  int deletions = 0;
  pannier_object object = CountedObject(&deletions);
  CHECK(pannier_put_object(NULL, "key", 3, &object, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_put_object(cache, NULL, 3, &object, NULL) == PANNIER_BAD_ARGUMENT);
  CHECK(pannier_put_object(cache, "key", 3, &object, &unsized) == PANNIER_BAD_ARGUMENT);
  CHECK(deletions == 0);
  object.size = UINT64_MAX;
  CHECK(pannier_put_object(cache, "key", 3, &object, NULL) == PANNIER_VALUE_TOO_LARGE);
  CHECK(deletions == 1);
}

static void ObjectNeedsNoDeleter(pannier_cache* cache) {
  const pannier_object object = {.pointer = cache, .size = 10};
  CHECK(pannier_put_object(cache, "key", 3, &object, NULL) == PANNIER_OK);
  CHECK(pannier_erase(cache, "key", 3) == PANNIER_OK);
}

static void ReservedValueAppearsAtTheCommit(pannier_cache* cache) {
  char key[] = "key", tag[] = "tag";
  const pannier_bytes tags[] = {Text(tag)};
  const pannier_put_options options = {.struct_size = sizeof options, .tags = tags, .tag_count = 1};
  pannier_reservation* reservation;
  void* data;
  CHECK(Put(cache, "key", "old", NULL) == PANNIER_OK);
  CHECK(pannier_reserve(cache, key, 3, 4, &options, &data, &reservation) == PANNIER_OK);
  /* The library keeps no pointer to either. */
  key[0] = tag[0] = '?';
  memset(data, 'n', 4);
  CHECK(Serves(cache, "key", "old"));
  CHECK(pannier_commit(reservation) == PANNIER_OK);
  CHECK(Serves(cache, "key", "nnnn"));
  CHECK(pannier_erase_tag(cache, "tag", 3) == PANNIER_OK && !Has(cache, "key"));
}

static void AbandonedReservationGivesItsRoomBack(pannier_cache* cache) {
  const size_t size = 600000;
  pannier_reservation *first, *second;
  void* data;
  CHECK(pannier_reserve(cache, "a", 1, size, NULL, &data, &first) == PANNIER_OK);
  CHECK(pannier_reserve(cache, "b", 1, size, NULL, &data, &second) == PANNIER_PINNED);
  CHECK(data == NULL && second == NULL);
  pannier_abandon(first);
  pannier_abandon(NULL);
  CHECK(!Has(cache, "a"));
  CHECK(pannier_reserve(cache, "b", 1, size, NULL, &data, &second) == PANNIER_OK);
  pannier_abandon(second);
  CHECK(pannier_reserve(cache, "c", 1, SIZE_MAX, NULL, &data, &first) == PANNIER_VALUE_TOO_LARGE);
}

static void TagsHaveLimits(pannier_cache* cache) {
  static const char kLong[PANNIER_MAX_TAG_SIZE + 1];
  static pannier_bytes tags[PANNIER_MAX_TAGS + 1];
  pannier_put_options options = {.struct_size = sizeof options, .tags = tags};
  tags[0] = (pannier_bytes){kLong, PANNIER_MAX_TAG_SIZE};
  options.tag_count = PANNIER_MAX_TAGS;
  CHECK(Put(cache, "key", "", &options) == PANNIER_OK);
  options.tag_count = PANNIER_MAX_TAGS + 1;
  CHECK(Put(cache, "key", "", &options) == PANNIER_BAD_TAGS && !Has(cache, "key"));
  options.tag_count = 1;
  tags[0].size = sizeof kLong;
  CHECK(Put(cache, "key", "", &options) == PANNIER_BAD_TAGS);
}

static int HasValue(void* text, const pannier_entry* entry) {
  return Equals(entry->value.data, entry->value.size, text);
}

static void PrefixAndPredicateEraseWhatTheyMatch(pannier_cache* cache) {
  char doomed[] = "doomed";
  size_t erased;
  CHECK(Put(cache, "/a/1", "", NULL) == PANNIER_OK && Put(cache, "/a/2", "", NULL) == PANNIER_OK);
  CHECK(Put(cache, "/b", doomed, NULL) == PANNIER_OK && Put(cache, "/c", "", NULL) == PANNIER_OK);
  CHECK(pannier_erase_prefix(cache, "/a/", 3, &erased) == PANNIER_OK && erased == 2);
  CHECK(pannier_erase_if(cache, HasValue, doomed, &erased) == PANNIER_OK && erased == 1);
  CHECK(StatsOf(cache).entries == 1 && Has(cache, "/c"));
  CHECK(pannier_erase_prefix(cache, NULL, 0, NULL) == PANNIER_OK && !Has(cache, "/c"));
}

int main(void) {
  const Test tests[] = {ObjectIsDeletedAfterItsLastPin,
                        OnlyABadArgumentLeavesTheObjectTheCallers,
                        ObjectNeedsNoDeleter,
                        ReservedValueAppearsAtTheCommit,
                        AbandonedReservationGivesItsRoomBack,
                        TagsHaveLimits,
                        PrefixAndPredicateEraseWhatTheyMatch};
  return RunTests(tests, COUNT_OF(tests));
}
