// Runs the FM-index of Debian's libsdsl as a whole process. Queries print a line for each
// count or occurrence, in the order that bwtforge prints them, so both do the same work.
#include <algorithm>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <string>

#include <sdsl/suffix_arrays.hpp>

using Index = sdsl::csa_wt<sdsl::wt_huff<>, 32, 64>;

static void require(bool ok, const std::string &message) {
    if (!ok) throw std::runtime_error(message);
}

static void build(const std::string &input, const std::string &output, const std::string &scratch) {
    require(std::ifstream(input).good(), "cannot read " + input);
    Index index;
    sdsl::cache_config config(true, scratch);
    sdsl::construct(index, input, config, 1);
    require(sdsl::store_to_file(index, output), "cannot write " + output);
}

static void query(bool locate, const std::string &path, const std::string &patterns) {
    Index index;
    require(sdsl::load_from_file(index, path), "cannot read " + path);
    std::ifstream in(patterns);
    require(in.good(), "cannot read " + patterns);
    for (std::string pattern; std::getline(in, pattern);) {
        if (!locate) {
            std::cout << pattern << '\t' << sdsl::count(index, pattern.begin(), pattern.end()) << '\n';
            continue;
        }
        auto offsets = sdsl::locate(index, pattern.begin(), pattern.end());
        std::sort(offsets.begin(), offsets.end());
        for (auto offset : offsets) std::cout << pattern << '\t' << offset << '\n';
    }
    require(std::cout.flush().good(), "cannot write the results");
}

int main(int argc, char **argv) try {
    std::ios::sync_with_stdio(false);
    const std::string mode = argc > 1 ? argv[1] : "";
    if (mode == "build" && argc == 5) {
        build(argv[2], argv[3], argv[4]);
    } else if ((mode == "count" || mode == "locate") && argc == 4) {
        query(mode == "locate", argv[2], argv[3]);
    } else {
        std::cerr << "usage: " << argv[0] << " build INPUT INDEX SCRATCH_DIR | count|locate INDEX PATTERNS\n";
        return 2;
    }
    return 0;
} catch (const std::exception &error) {
    std::cerr << argv[0] << ": " << error.what() << '\n';
    return 1;
}
