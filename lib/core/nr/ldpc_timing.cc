#include "core/nr/ldpc_timing.h"

#include "core/nr/bits.h"
#include "core/nr/ldpc_decoder.h"
#include "core/require.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <random>

namespace gr::zakotfs::nr {
namespace {

double thread_cpu_seconds() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

} // namespace

double ldpc_throughput(int graph, size_t z, double rate, int iterations, double seconds,
                       bool batch) {
    require(rate >= 0.01 && rate <= 1, "the code rate must be from 0.01 to 1");
    require(iterations >= 1 && seconds >= 0 && seconds <= 60,
            "time at least one iteration, for at most 60 s");
    const size_t columns = whole_code(graph, z).message_columns();
    // The allowance lets a rounded rate, such as 0.333, stand for the exact one.
    const auto sent_columns = static_cast<size_t>(std::ceil(columns / rate - 0.1));
    const LdpcCode code = whole_code(graph, z, sent_columns + punctured_columns - columns);
    const size_t slots = batch ? LdpcDecoder::best_slots(z) : 1;

    // No branch in a layer depends on the data, so noise takes as long as a noisy codeword.
    std::minstd_rand random;
    std::vector<int8_t> llr(code.length());
    std::generate(llr.begin(), llr.end(), [&] { return static_cast<int>(random() % 61) - 30; });
    std::vector<uint8_t> message(bytes_for(code.message_bits));
    LdpcDecoder decoder;
    decoder.configure(code, slots);

    const double start = thread_cpu_seconds();
    double bits = 0, spent = 0;
    do {
        for (int repeat = 0; repeat < 16; ++repeat) {
            for (size_t slot = 0; slot < slots; ++slot)
                decoder.load(slot, llr.data());
            for (int i = 0; i < iterations; ++i)
                decoder.iterate();
            for (size_t slot = 0; slot < slots; ++slot)
                decoder.decide(slot, message.data());
            bits += static_cast<double>(slots * code.message_bits);
        }
        spent = thread_cpu_seconds() - start;
    } while (spent <= seconds);
    return bits / spent;
}

} // namespace gr::zakotfs::nr
