#include "replay/content_root.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <cstdio>
#include <filesystem>
#include <string>
#include <system_error>
#include <thread>

#include "format/scratch_folder.h"

namespace pannier {
namespace {

using namespace std::string_view_literals;
using Outcome = ContentRoot::Outcome;

class Root : public testing::Test {
 protected:
  void Link(const std::string& name, const std::string& target) const {
    std::filesystem::create_symlink(target, folder / ("www/" + name));
  }

  const ScratchFolder folder;
  const std::string secret = folder.Write("www-private/page.html", "secret");
  const std::string page = folder.Write("www/docs/page.html", "page");
  const ContentRoot root{folder / "www"};
};

TEST_F(Root, KeysNameFilesAsUrlsDo) {
  for (const char* key :
       {"/docs/page.html", "docs/page.html", "//docs/./page.html?v=/../2#top",
        "/%64ocs/page%2Ehtml", "https://example.com:8443/docs/page.html",
        "example.com/docs/page.html", "/docs/page.html?next=http://example.com/"}) {
    EXPECT_EQ(root.Read(key), "page") << key;
  }
  folder.Write("www/index.html", "home");
  folder.Write("www/docs/index.html", "docs");
  folder.Write("www/100% a+b?.txt", "odd");
  folder.Write("www/.well-known/security.txt", "");
  for (const char* key : {"/", "/?q", "http://example.com"}) EXPECT_EQ(root.Read(key), "home");
  EXPECT_EQ(root.Read("/docs/"), "docs");
  EXPECT_EQ(root.Read("/100%%20a+b%3f.txt"), "odd");
  EXPECT_EQ(root.Read("/.well-known/security.txt"), "");
}

TEST_F(Root, NoKeyLeadsOut) {
  for (const std::string_view key :
       {"../www-private/page.html"sv, "/docs/../../www-private/page.html"sv,
        "/%2e%2E/www-private/page.html"sv, "/..%2fwww-private%2fpage.html"sv,
        "/docs/page.html%00.png"sv, "/docs/page.html\0"sv}) {
    EXPECT_EQ(root.Find(key).outcome, Outcome::kOutside) << key;
  }
  for (const std::string& key :
       {secret, "file://" + secret, std::string("/%252e%252e/www-private/page.html"),
        std::string("/docs/page.html/"), std::string(5000, 'n')}) {
    EXPECT_EQ(root.Find(key).outcome, Outcome::kMissing) << key;
  }
}

TEST_F(Root, LinksAreFollowedOnlyInside) {
  Link("docs/relative", "../docs/page.html");
  Link("docs/absolute", std::filesystem::canonical(page));
  Link("docs/top", std::filesystem::canonical(folder / "www"));
  for (const char* key : {"/docs/relative", "/docs/absolute", "/docs/top/docs/top/docs/relative"}) {
    EXPECT_EQ(root.Read(key), "page") << key;
  }
  Link("up", "../www-private/page.html");
  Link("sibling", std::filesystem::canonical(secret));
  Link("parent", "docs/top/..");
  Link("circle", "circle");
  for (const char* key : {"/up", "/sibling", "/parent/www-private/page.html", "/circle"}) {
    EXPECT_EQ(root.Find(key).outcome, Outcome::kOutside) << key;
  }
}

TEST_F(Root, OnlyVisibleRegularFilesAreRead) {
  folder.Write("www/.git/config", "secret");
  ASSERT_EQ(mkfifo((folder / "www/fifo").c_str(), S_IRWXU), 0);
  EXPECT_EQ(root.Find("/%2Egit/config").outcome, Outcome::kHidden);
  EXPECT_EQ(root.Find("/fifo").outcome, Outcome::kNotRegular);
  EXPECT_EQ(root.Find("/docs").outcome, Outcome::kNotRegular);
  EXPECT_THROW(ContentRoot{page}, std::system_error);
}

TEST_F(Root, SwappingInALinkMeanwhileLeaksNothing) {
  Link("folder-link", folder / "www-private");
  Link("file-link", secret);
  const File docs = File::OpenToRead(folder / "www/docs");
  const File www = File::OpenToRead(folder / "www");
  const auto swap = [&](const File& in, const char* name, const char* link) {
    return renameat2(in.descriptor(), name, www.descriptor(), link, RENAME_EXCHANGE) == 0;
  };
  if (!swap(www, "docs", "folder-link")) GTEST_SKIP() << "the file system cannot swap names";
  const std::jthread swapper([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      swap(www, "docs", "folder-link");
      for (int i = 0; i < 2; ++i) swap(docs, "page.html", "file-link");
    }
  });
  for (int i = 0; i < 5000; ++i) ASSERT_NE(root.Read("/docs/page.html"), "secret");
}

}  // namespace
}  // namespace pannier
