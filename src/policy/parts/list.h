#ifndef PANNIER_POLICY_PARTS_LIST_H_
#define PANNIER_POLICY_PARTS_LIST_H_

namespace pannier {

struct ListLinks {
  ListLinks* older = nullptr;
  ListLinks* newer = nullptr;
};

// `copy` takes the place of the links that it was copied from.
inline void Relink(ListLinks& copy) { copy.older->newer = copy.newer->older = &copy; }

// An intrusive list of `Node`s, which derive from ListLinks, from the oldest to the newest.
template <typename Node>
class List {
 public:
  List() = default;
  List(const List&) = delete;
  List& operator=(const List&) = delete;

  bool empty() const { return ends_.newer == &ends_; }
  Node* oldest() const { return empty() ? nullptr : static_cast<Node*>(ends_.newer); }

  void PushNewest(Node& node) {
    node.older = ends_.older;
    node.newer = &ends_;
    ends_.older->newer = &node;
    ends_.older = &node;
  }

  void Remove(Node& node) {
    node.older->newer = node.newer;
    node.newer->older = node.older;
  }

  void MoveToNewest(Node& node) {
    if (node.newer == &ends_) return;
    Remove(node);
    PushNewest(node);
  }

 private:
  ListLinks ends_{&ends_, &ends_};
};

}  // namespace pannier

#endif  // PANNIER_POLICY_PARTS_LIST_H_
