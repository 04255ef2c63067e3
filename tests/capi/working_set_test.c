/* The planner, and the static policy's working set. */

#include <errno.h>
#include <stdio.h>

#include "check.h"

static const char kPlan[] = "working_set.snapshot";

/* Plans for "hot", "warm" and "cold", of 100 bytes each. */
static pannier_plan_summary Plan(const char* settings, const pannier_plan_options* options) {
  pannier_planner* planner;
  pannier_plan_summary summary = {.struct_size = sizeof summary};
  CHECK(pannier_planner_new(&planner) == PANNIER_OK);
  CHECK(pannier_planner_add(planner, "cold", 4, 100, 1, 1) == PANNIER_OK);
  CHECK(pannier_planner_add(planner, "hot", 3, 100, 8, 9) == PANNIER_OK);
  CHECK(pannier_planner_add(planner, "warm", 4, 100, 1, 5) == PANNIER_OK);
  CHECK(pannier_planner_write(planner, kPlan, settings, options, &summary) == PANNIER_OK);
  pannier_planner_free(planner);
  return summary;
}

static pannier_cache* OpenStatic(void) {
  pannier_cache* cache = Open("budget=1MiB policy=static");
  CHECK(pannier_set_working_set(cache, kPlan) == PANNIER_OK);
  CHECK(remove(kPlan) == 0);
  return cache;
}

static void PlanChargesKeysAndOverheadOnRequest(pannier_cache* unused) {
  pannier_plan_options options = {.struct_size = sizeof options};
  (void)unused;
  CHECK(Plan("budget=300B", NULL).entries == 3 && Plan("budget=300B", &options).entries == 3);
  options.flags = PANNIER_PLAN_CHARGE_KEYS;
  CHECK(Plan("budget=300B", &options).entries == 2);
  options.overhead = 60;
  CHECK(Plan("budget=300B", &options).entries == 1);
}

static int PackOnlyHot(void* text, const void* key, size_t key_size, pannier_bytes* value) {
  *value = Text(text);
  return Equals(key, key_size, "hot");
}

static void OnlyMembersAreAdmitted(pannier_cache* unused) {
  char packed[] = "packed";
  const pannier_plan_options options = {
      .struct_size = sizeof options, .contents = PackOnlyHot, .context = packed};
  const pannier_plan_summary plan = Plan("budget=200B", &options);
  pannier_cache* cache;
  (void)unused;
  CHECK(plan.entries == 2 && plan.values == 1 && plan.references == 14);
  CHECK(plan.original_bytes == 106 && plan.charged_bytes == 106);
  cache = OpenStatic();
  CHECK(Serves(cache, "hot", packed) && !Has(cache, "warm"));
  CHECK(Put(cache, "cold", "", NULL) == PANNIER_NOT_ADMITTED);

  CHECK(pannier_set_working_set(cache, kPlan) == PANNIER_SYSTEM_ERROR && errno == ENOENT);
  WriteFile(kPlan, "This is no snapshot.");
  CHECK(pannier_set_working_set(cache, kPlan) == PANNIER_BAD_FILE);
  CHECK(Put(cache, "warm", "", NULL) == PANNIER_OK);
  pannier_close(cache);
}

/* It finds no value for "warm". */
static void Load(void* failing_key, const void* key, size_t key_size, pannier_claim* claim) {
  if (Equals(key, key_size, failing_key)) {
    pannier_claim_fail(claim, "the origin is down");
  } else if (Equals(key, key_size, "warm")) {
    pannier_claim_complete_missing(claim);
  } else {
    pannier_claim_complete(claim, key, key_size, NULL);
  }
}

static void PrefetchLoadsAbsentMembersAtTheirPlannedCost(pannier_cache* unused) {
  char warm[] = "warm", none[] = "";
  pannier_cache* cache;
  size_t stored;
  (void)unused;
  CHECK(Plan("budget=300B", NULL).entries == 3);
  cache = OpenStatic();
  CHECK(pannier_prefetch(cache, Load, warm, NULL) == PANNIER_LOAD_FAILED && ErrorMentions("down"));
  CHECK(Serves(cache, "hot", "hot") && StatsOf(cache).cost_saved == 8 && !Has(cache, "cold"));
  CHECK(pannier_prefetch(cache, Load, none, &stored) == PANNIER_OK && stored == 1);
  CHECK(Has(cache, "cold") && !Has(cache, "warm"));
  pannier_close(cache);
}

static void OtherPoliciesHaveNoWorkingSet(pannier_cache* cache) {
  CHECK(pannier_set_working_set(cache, kPlan) == PANNIER_BAD_SETTINGS && ErrorMentions("static"));
  CHECK(pannier_prefetch(cache, Load, NULL, NULL) == PANNIER_BAD_SETTINGS);
}

static void PlannerSaysWhatItRefuses(pannier_cache* unused) {
  pannier_planner* planner;
  pannier_plan_summary unsized = {0};
  (void)unused;
  CHECK(pannier_planner_new(&planner) == PANNIER_OK);
  CHECK(pannier_planner_add(planner, "key", 3, 1, -1, 1) == PANNIER_BAD_COST);
  CHECK(pannier_planner_write(planner, kPlan, "", NULL, NULL) == PANNIER_BAD_SETTINGS);
  CHECK(pannier_planner_write(planner, "no/such", "budget=1kB", NULL, NULL) ==
        PANNIER_SYSTEM_ERROR);
  CHECK(pannier_planner_write(planner, "unsized.snapshot", "budget=1kB", NULL, &unsized) ==
        PANNIER_BAD_ARGUMENT);
  CHECK(remove("unsized.snapshot") != 0);
  pannier_planner_free(planner);
  pannier_planner_free(NULL);
}

int main(void) {
  const Test tests[] = {PlanChargesKeysAndOverheadOnRequest, OnlyMembersAreAdmitted,
                        PrefetchLoadsAbsentMembersAtTheirPlannedCost, OtherPoliciesHaveNoWorkingSet,
                        PlannerSaysWhatItRefuses};
  return RunTests(tests, COUNT_OF(tests));
}
