#include "core/nr/bits.h"

namespace gr::zakotfs::nr {

void copy_bits(const uint8_t* from, size_t from_bit, uint8_t* to, size_t to_bit, size_t count) {
    const auto copy_one = [&] {
        const unsigned place = 0x80U >> to_bit % 8;
        const bool set = (from[from_bit / 8] & 0x80U >> from_bit % 8) != 0;
        to[to_bit / 8] = (to[to_bit / 8] & ~place) | (set ? place : 0);
        ++from_bit, ++to_bit, --count;
    };
    while (count > 0 && to_bit % 8 != 0)
        copy_one();

    const size_t bytes = count / 8, shift = from_bit % 8;
    const uint8_t* source = from + from_bit / 8;
    uint8_t* target = to + to_bit / 8;
    if (shift == 0)
        std::memcpy(target, source, bytes);
    else
        for (size_t i = 0; i < bytes; ++i)
            target[i] = source[i] << shift | source[i + 1] >> (8 - shift);
    from_bit += 8 * bytes, to_bit += 8 * bytes, count -= 8 * bytes;

    while (count > 0)
        copy_one();
}

} // namespace gr::zakotfs::nr
