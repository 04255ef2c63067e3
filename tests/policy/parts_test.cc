#include <gtest/gtest.h>

#include <algorithm>
#include <cstdint>
#include <map>
#include <new>
#include <set>
#include <utility>
#include <vector>

#include "base/random.h"
#include "policy/allocation_meter.h"
#include "policy/parts/heap.h"
#include "policy/parts/key_table.h"
#include "policy/parts/list.h"
#include "policy/parts/paged_array.h"

namespace pannier {
namespace {

template <typename Part>
void Grow(Part& part) {
  while (part.footprint().wanted != 0) part.Grow(kHeapMemory);
}

TEST(PagedArray, ElementsStayPutAsItGrows) {
  PagedArray<uint64_t> array;
  std::vector<const uint64_t*> addresses;
  for (uint64_t i = 0; i < 5000; ++i) {
    Grow(array);
    array.PushBack(i);
    addresses.push_back(&array[i]);
  }
  for (uint64_t i = 0; i < array.size(); ++i) {
    ASSERT_EQ(&array[i], addresses[i]);
    ASSERT_EQ(array[i], i);
  }
}

TEST(PagedArray, PoppingGivesPagesBackButKeepsRoomForOneMore) {
  PagedArray<uint64_t> array;
  for (int i = 0; i < 50'000; ++i) {
    Grow(array);
    array.PushBack(1);
  }
  const size_t full = array.footprint().held;
  EXPECT_LT(full, 50'000 * sizeof(uint64_t) * 21 / 20);
  while (!array.empty()) {
    array.PopBack();
    ASSERT_EQ(array.footprint().wanted, 0U);
  }
  EXPECT_LT(array.footprint().held, full / 50);
}

TEST(PagedArray, GrowThatFailsChangesNothing) {
  // The first step allocates a page and the directory.
  for (const size_t failing : {0, 1}) {
    PagedArray<uint64_t> array;
    AllocationMeter meter = {.failing = failing};
    EXPECT_THROW(meter.Run([&] { array.Grow(kHeapMemory); }), std::bad_alloc);
    EXPECT_EQ(meter.bytes, 0);
    EXPECT_EQ(array.footprint().held, 0U);
  }
}

TEST(Heap, AgreesWithAnOrderedSet) {
  struct Node {
    uint32_t place = 0;
    uint64_t key = 0;
  };
  std::vector<Node> nodes(700);
  Heap<Node, uint64_t> heap;
  std::set<std::pair<uint64_t, Node*>> model;
  Random random(1);
  for (int step = 0; step < 30'000; ++step) {
    Node& node = step % 5 == 0 && !heap.empty() ? *heap.top().node : nodes[random.Below(700)];
    const bool present = model.erase({node.key, &node}) != 0;
    if (present) {
      ASSERT_EQ(heap.KeyOf(node), node.key);
    }
    node.key = random.Below(500);
    if (present && random.Below(3) == 0) {
      heap.Remove(node);
    } else {
      Grow(heap);
      present ? heap.Update(node, node.key) : heap.Push(node, node.key);
      model.emplace(node.key, &node);
    }
    ASSERT_EQ(heap.size(), model.size());
    ASSERT_TRUE(model.empty() || heap.top().key == model.begin()->first);
  }
  for (const auto& [key, node] : model) {
    ASSERT_EQ(heap.top().key, key);
    heap.Remove(*heap.top().node);
  }
}

TEST(List, KeepsTheOrderOfUse) {
  std::vector<ListLinks> nodes(4);
  List<ListLinks> list;
  for (ListLinks& node : nodes) list.PushNewest(node);
  list.MoveToNewest(nodes[0]);
  list.MoveToNewest(nodes[0]);
  list.Remove(nodes[2]);
  for (const size_t expected : {1, 3, 0}) {
    ASSERT_EQ(list.oldest(), &nodes[expected]);
    list.Remove(nodes[expected]);
  }
  EXPECT_EQ(list.oldest(), nullptr);
}

struct Known : KeyLinks {
  int value = 0;
};

void Unheeded(const Known& /*from*/, Known& /*to*/) {}

TEST(KeyTable, FindsEveryKeyWhileGrowingAndShrinking) {
  KeyTable<Known> table;
  std::map<uint64_t, Known*> model;
  const auto moved = [&](const Known& from, Known& to) {
    EXPECT_EQ(std::exchange(model[to.hash], &to), &from);
  };
  Random random(1);
  for (const uint64_t percent_adds : {90, 2, 60, 0}) {
    for (int step = 0; step < 15'000; ++step) {
      const uint64_t hash = Mix(random.Below(2000));
      Known*& known = model[hash];
      ASSERT_EQ(table.Find(hash), known);
      if (known != nullptr) table.Erase(*std::exchange(known, nullptr), moved);
      if (random.Below(100) >= percent_adds) continue;
      Grow(table);
      known = &table.Add(hash);
      ASSERT_EQ(std::exchange(known->value, 1), 0);
    }
    EXPECT_EQ(table.size(),
              std::ranges::count_if(model, [](const auto& key) { return key.second; }));
  }
}

TEST(KeyTable, TellsNodesOfOneHashApart) {
  KeyTable<Known> table;
  for (const int value : {1, 2, 3}) {
    Grow(table);
    table.Add(7).value = value;
  }
  const auto find = [&](int value) {
    return table.Find(7, [&](const Known& known) { return known.value == value; });
  };
  table.Erase(*find(2), Unheeded);
  EXPECT_NE(find(1), nullptr);
  EXPECT_EQ(find(2), nullptr);
  EXPECT_NE(find(3), nullptr);
}

TEST(KeyTable, AccountsForItsMemoryAndGivesItBack) {
  AllocationMeter meter;
  meter.Run([&] {
    KeyTable<Known> table;
    for (uint64_t key = 0; key < 20'000; ++key) {
      Grow(table);
      table.Add(Mix(key));
    }
    const size_t full = table.footprint().held;
    EXPECT_LE(meter.bytes, full);
    for (uint64_t key = 10; key < 20'000; ++key) table.Erase(*table.Find(Mix(key)), Unheeded);
    // The directories of its pages stay.
    EXPECT_LT(table.footprint().held, full / 25);
  });
  EXPECT_EQ(meter.bytes, 0);
}

}  // namespace
}  // namespace pannier
