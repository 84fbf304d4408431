#include "tx_queue.h"

#include <SoapySDR/Errors.h>

namespace gr::zakotfs::sim::soapy {
namespace {

constexpr double transit_seconds = 25e-5; // assumed, from the driver to the converter

/// The drivers cast without clipping, so a value beyond full scale wraps to the other sign.
void convert(const Sample* samples, size_t count, int bits, double leakage, Word* words) {
    const int step = 1 << (16 - bits), leaked = static_cast<int>(leakage * full_scale);
    const auto highest = static_cast<float>((1 << (bits - 1)) - 1);
    const auto wrapped = [=](float value) {
        const float scaled = std::min(1e6f, std::max(-1e6f, value * highest));
        return static_cast<int16_t>(static_cast<int>(scaled) * step);
    };
    for (size_t n = 0; n < count; ++n) {
        const int in_phase = std::min(32767, std::max(-32768, wrapped(samples[n].real()) + leaked));
        words[n] = {static_cast<int16_t>(in_phase), wrapped(samples[n].imag())};
    }
}

} // namespace

TxQueue::TxQueue(Radio& radio, int64_t buffers)
    : d_radio(radio), d_model(radio.settings.model), d_buffers(buffers) {}

int TxQueue::write(const Sample* samples, size_t count, bool ends_burst, double timeout) {
    if (d_words.empty() && !wait_for_room(timeout))
        return SOAPY_SDR_TIMEOUT;
    const auto size = static_cast<size_t>(d_model.tx.buffer);
    const size_t taken = std::min(count, size - d_words.size());
    d_words.resize(d_words.size() + taken);
    convert(samples, taken, d_model.bits, d_radio.settings.leakage,
            d_words.data() + d_words.size() - taken);
    const bool is_flushed = d_model.flushes && ends_burst && taken == count;
    if (is_flushed || d_words.size() == size) {
        d_words.resize(size);
        send(is_flushed);
    }
    return static_cast<int>(taken);
}

bool TxQueue::wait_for_room(double timeout) const {
    // A HackRF's next buffer is one of its ring. The others fill one beside those that wait.
    const int64_t waiting = d_buffers + std::max<int64_t>(0, d_model.transfers - 1);
    const auto ahead = static_cast<double>(waiting * d_model.tx.buffer);
    const double wait = d_end - ahead / d_radio.truly(d_radio.tx.rate) - d_radio.air.now();
    if (wait > 0)
        sleep_seconds(std::min(wait, timeout));
    return wait <= timeout;
}

void TxQueue::send(bool ends_burst) {
    Air& air = d_radio.air;
    const int64_t size = d_model.tx.buffer;
    const double rate = d_radio.truly(d_radio.tx.rate);
    const std::lock_guard guard(air);
    const double now = air.now();
    // A transfer is filled when an earlier one ends, so all but one of them are ahead of it.
    const int64_t earliest = std::llround((now + transit_seconds) * rate) +
                             std::max<int64_t>(0, d_model.transfers - 1) * size;
    if (d_next && std::abs(static_cast<double>(*d_next) - d_end * rate) > 1) // the rate has changed
        d_next.reset();
    int64_t first = d_next.value_or(std::max<int64_t>(earliest, std::llround(d_end * rate)));
    if (first < earliest) { // an underrun
        first =
            d_model.transfers > 0 ? first + (earliest - first + size - 1) / size * size : earliest;
    }
    air.add({first, size, rate, d_radio.truly(d_radio.tx.lo), amplitude_of(d_radio.tx_level()), 0},
            d_words.data());
    d_words.clear();
    d_end = static_cast<double>(first + size) / rate;
    d_next = ends_burst ? std::nullopt : std::optional(first + size);
    while (!d_waiting.empty() && d_waiting.front().second < now)
        d_waiting.pop_front();
    d_waiting.emplace_back(air.newest() - 1, d_end);
}

void TxQueue::stop() {
    Air& air = d_radio.air;
    const std::lock_guard guard(air);
    const double now = air.now();
    for (const auto& [number, end] : d_waiting)
        air.cut_off(number, now);
    d_waiting.clear();
    d_next.reset();
    d_end = now;
}

} // namespace gr::zakotfs::sim::soapy
