// Runs cst_sada, the compressed suffix tree of Debian's libsdsl, as a whole process. "operate" draws
// the same nodes as the package bench/internal/treeops and prints the same sums; "ms" prints what bwtforge does.
#include <algorithm>
#include <chrono>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <iterator>
#include <stdexcept>
#include <string>
#include <vector>

#include <sdsl/suffix_trees.hpp>

using Tree = sdsl::cst_sada<>;
using Node = Tree::node_type;

static void require(bool ok, const std::string &message) {
    if (!ok) throw std::runtime_error(message);
}

static void build(const std::string &input, const std::string &output, const std::string &scratch) {
    require(std::ifstream(input).good(), "cannot read " + input);
    Tree tree;
    sdsl::cache_config config(true, scratch);
    sdsl::construct(tree, input, config, 1);
    require(sdsl::store_to_file(tree, output), "cannot write " + output);
}

struct Case {
    uint64_t row, level, length;
    Node leaf, inner, other;
    unsigned char symbol;
};

static std::vector<Case> draw(const Tree &tree, uint64_t count) {
    uint64_t state = 1;
    const auto below = [&](uint64_t limit) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        return (state >> 16) % limit;
    };
    const uint64_t symbols = tree.size() - 1;
    std::vector<Case> cases(count);
    for (Case &c : cases) {
        c.row = 1 + below(symbols);
        c.leaf = tree.select_leaf(c.row + 1);
        c.inner = tree.parent(c.leaf);
        c.other = tree.select_leaf(2 + (c.row + (uint64_t(1) << below(24))) % symbols);
        c.symbol = tree.csa.F[1 + below(symbols)];
        c.level = below(tree.node_depth(c.leaf));
        c.length = 1 + below(16);
    }
    return cases;
}

// sdsl has none of the next three, so they are what its user would write.

static Node levelAncestor(const Tree &tree, Node v, uint64_t level) {
    for (uint64_t depth = tree.node_depth(v); depth > level; depth--) v = tree.parent(v);
    return v;
}

static uint64_t height(const Tree &tree, Node v) {
    uint64_t deepest = 0;
    for (uint64_t i = v + 1, open = 1; open > 0; i++) {
        open += tree.bp[i] ? 1 : -1;
        deepest = std::max(deepest, open);
    }
    return deepest - 1;
}

static Node stringAncestor(const Tree &tree, Node v, uint64_t length) {
    if (tree.depth(v) < length) return tree.root();
    uint64_t lo = 1, hi = std::min<uint64_t>(tree.node_depth(v), length);
    while (lo < hi) {
        const uint64_t middle = (lo + hi) / 2;
        if (tree.depth(levelAncestor(tree, v, middle)) >= length) hi = middle;
        else lo = middle + 1;
    }
    return levelAncestor(tree, v, lo);
}

static void operate(const Tree &tree) {
    const std::vector<Case> cases = draw(tree, std::min<uint64_t>(1 << 20, tree.size() - 1));
    const size_t all = cases.size(), few = all / 16 + 1;
    const auto measure = [&](const char *name, size_t calls, auto operation) {
        uint64_t sum = 0;
        const auto start = std::chrono::steady_clock::now();
        for (size_t i = 0; i < calls; i++) sum += operation(cases[i]);
        const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
        std::cout << name << '\t' << calls << '\t' << sum << '\n';
        std::cerr << name << '\t' << time.count() << '\n';
    };
    measure("child", all, [&](const Case &c) { return tree.select_child(c.inner, 2); });
    measure("child-by-symbol", few, [&](const Case &c) { return tree.child(c.inner, c.symbol); });
    measure("depth", all, [&](const Case &c) { return tree.node_depth(c.inner); });
    measure("height", all, [&](const Case &c) { return height(tree, c.inner); });
    measure("lca", all, [&](const Case &c) { return c.leaf == c.other ? c.leaf : tree.lca(c.leaf, c.other); });
    measure("leaf", all, [&](const Case &c) { return tree.select_leaf(c.row + 1); });
    measure("leaf-range", all, [&](const Case &c) { return tree.lb(c.inner) + tree.rb(c.inner) + 1; });
    measure("level-ancestor", all, [&](const Case &c) { return levelAncestor(tree, c.leaf, c.level); });
    measure("parent", all, [&](const Case &c) { return tree.parent(c.inner); });
    measure("string-ancestor", few, [&](const Case &c) { return stringAncestor(tree, c.leaf, c.length); });
    measure("string-depth", few, [&](const Case &c) { return tree.depth(c.inner); });
    measure("suffix-link", all, [&](const Case &c) { return tree.sl(c.inner); });
    measure("weiner-link", all, [&](const Case &c) { return tree.wl(c.inner, c.symbol); });
}

// Backward search, with a step to the parent where it fails, and one string depth after such steps.
static void printStatistics(const Tree &tree, const std::string &name, const std::string &query) {
    std::vector<uint64_t> lengths(query.size());
    uint64_t lo = 0, hi = tree.size() - 1, length = 0;
    for (size_t i = query.size(); i-- > 0; lengths[i] = length) {
        const unsigned char symbol = query[i];
        uint64_t nextLo, nextHi;
        if (tree.csa.char2comp[symbol] == 0) {
            lo = 0, hi = tree.size() - 1, length = 0;
            continue;
        }
        if (sdsl::backward_search(tree.csa, lo, hi, symbol, nextLo, nextHi) == 0) {
            Node v = tree.node(lo, hi);
            do v = tree.parent(v);
            while (sdsl::backward_search(tree.csa, tree.lb(v), tree.rb(v), symbol, nextLo, nextHi) == 0);
            length = tree.depth(v);
        }
        lo = nextLo, hi = nextHi, length++;
    }
    std::cout << name << '\t';
    for (size_t i = 0; i < lengths.size(); i++) std::cout << (i ? " " : "") << lengths[i];
    std::cout << '\n';
}

// A query is FASTA, FASTQ of four lines a record, or else one text.
static void matchingStatistics(const Tree &tree, const std::string &path) {
    std::ifstream in(path);
    require(in.good(), "cannot read " + path);
    const std::string ending = path.substr(path.rfind('.') + 1);
    if (ending != "fa" && ending != "fq") {
        printStatistics(tree, path.substr(path.rfind('/') + 1), std::string(std::istreambuf_iterator<char>(in), {}));
        return;
    }
    for (std::string header, line; std::getline(in, header);) {
        std::string query;
        while (in.peek() != '>' && in.peek() != '+' && std::getline(in, line)) query += line;
        if (in.peek() == '+') std::getline(std::getline(in, line), line);
        printStatistics(tree, header.substr(1, header.find(' ') - 1), query);
    }
}

int main(int argc, char **argv) try {
    std::ios::sync_with_stdio(false);
    const std::string mode = argc > 1 ? argv[1] : "";
    if (mode == "build" && argc == 5) {
        build(argv[2], argv[3], argv[4]);
    } else if ((mode == "operate" && argc == 3) || (mode == "ms" && argc == 4)) {
        Tree tree;
        require(sdsl::load_from_file(tree, argv[2]), std::string("cannot read ") + argv[2]);
        if (mode == "ms") matchingStatistics(tree, argv[3]);
        else operate(tree);
        require(std::cout.flush().good(), "cannot write the results");
    } else {
        std::cerr << "usage: " << argv[0] << " build INPUT TREE SCRATCH_DIR | operate TREE | ms TREE QUERY\n";
        return 2;
    }
    return 0;
} catch (const std::exception &error) {
    std::cerr << argv[0] << ": " << error.what() << '\n';
    return 1;
}
