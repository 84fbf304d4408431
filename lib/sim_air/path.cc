#include "path.h"

#include <locale>
#include <sstream>
#include <stdexcept>

namespace gr::zakotfs::sim {
namespace {

constexpr std::array<Number<Path>, 8> path_numbers{{
    {"delay", &Path::delay, 0, 0.1},
    {"loss", &Path::loss, -100, 400},
    {"noise", &Path::noise, -400, 20},
    {"cfo", &Path::cfo, -1e8, 1e8},
    {"clock_ppm", &Path::clock_ppm, -1000, 1000},
    {"dc_offset", &Path::dc_offset, -1, 1},
    {"fading", &Path::fading, 0, 2000},
    {"seed", &Path::seed, 0, 4e9},
}};

} // namespace

bool Path::set(const std::string& key, const std::string& text) {
    return set_number(*this, path_numbers, key, text);
}

std::string Path::keys() { return keys_of(path_numbers); }

double parse_number(const std::string& key, const std::string& text, double low, double high) {
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double value = 0;
    if (stream >> value && stream.eof() && value >= low && value <= high)
        return value;
    std::ostringstream message;
    message << "zakotfs_sim: " << key << '=' << text << " is not a plain number from " << low
            << " to " << high;
    throw std::invalid_argument(message.str());
}

} // namespace gr::zakotfs::sim
