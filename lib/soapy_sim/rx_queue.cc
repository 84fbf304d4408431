#include "rx_queue.h"

#include <SoapySDR/Errors.h>

namespace gr::zakotfs::sim::soapy {
namespace {

constexpr int64_t longest_step = 8192;

int64_t buffer_size_at(const Model& model, double rate) {
    return model.rx.buffer > 0 ? model.rx.buffer
                               : std::llround(std::exp2(std::ceil(std::log2(rate / 60))));
}

} // namespace

RxQueue::RxQueue(Radio& radio, int64_t buffers)
    : d_radio(radio), d_model(radio.settings.model), d_size(buffer_size_at(d_model, radio.rx.rate)),
      d_buffers(buffers),
      d_front_end(radio.air, radio.settings, d_heard, radio.air.now(), longest_step),
      d_words(longest_step) {}

void RxQueue::start() {
    d_heard.rate = d_radio.truly(d_radio.rx.rate);
    d_heard.lo = d_radio.truly(d_radio.rx.lo);
    d_first = d_next = d_last_gap = d_front_end.index_at(d_radio.air.now(), d_heard.rate);
    d_retuned_at = -1;
}

int RxQueue::read(Sample* samples, size_t count, double timeout) {
    follow_settings();
    const double rate = d_heard.rate;
    const int64_t left = d_size - (d_next - d_first) % d_size;
    if (left == d_size) {
        if (skip_lost() && d_model.reports_overflows)
            return SOAPY_SDR_OVERFLOW;
        const double ready = d_front_end.time_of(d_next + d_size, rate) + FrontEnd::look_ahead;
        const double wait = ready - d_radio.air.now();
        if (wait > 0)
            sleep_seconds(std::min(wait, timeout));
        if (wait > timeout)
            return SOAPY_SDR_TIMEOUT;
    }
    const int64_t size = std::min(left, static_cast<int64_t>(count));
    for (int64_t done = 0; done < size; done += longest_step) {
        const auto step = static_cast<size_t>(std::min(longest_step, size - done));
        if (!d_front_end.listen(d_next + done, step, rate, d_words.data()))
            std::fill(d_words.begin(), d_words.end(), Word{0, 0});
        convert(step, samples + done);
    }
    d_next += size;
    d_counted = d_next - d_first;
    return static_cast<int>(size);
}

long long RxQueue::nanoseconds(int back) const {
    return std::llround(1e9 * static_cast<double>(d_model.ticks_per_sample * (d_counted - back)) /
                        d_radio.rx.rate);
}

bool RxQueue::skip_lost() {
    const int64_t waiting =
        (d_front_end.index_at(d_radio.air.now(), d_heard.rate) - d_next) / d_size;
    const double every = d_radio.settings.overflow_every * d_heard.rate;
    int64_t lost = every > 0 && static_cast<double>(d_next - d_last_gap) >= every ? 1 : 0;
    if (waiting > d_buffers)
        lost = d_model.overflow_drains ? waiting : waiting - d_buffers;
    if (lost > 0)
        d_last_gap = d_next += lost * d_size;
    return lost > 0;
}

// Samples that were already waiting keep the frequency at which they were taken.
void RxQueue::follow_settings() {
    if (d_heard.rate != d_radio.truly(d_radio.rx.rate))
        start();
    d_heard.gain = d_radio.rx_level();
    const double lo = d_radio.truly(d_radio.rx.lo);
    if (lo != d_heard.lo && d_retuned_at < 0)
        d_retuned_at = d_front_end.index_at(d_radio.air.now(), d_heard.rate);
    if (d_retuned_at >= 0 && d_next >= d_retuned_at) {
        d_heard.lo = lo;
        d_retuned_at = -1;
    }
}

void RxQueue::convert(size_t count, Sample* samples) const {
    const int shift = 16 - d_model.bits, highest = (1 << (d_model.bits - 1)) - 1;
    const float scale = 1 / static_cast<float>(highest + 1);
    const auto level = [&](int value) {
        return scale * static_cast<float>(std::min(highest, (value + (1 << shift) / 2) >> shift));
    };
    for (size_t n = 0; n < count; ++n)
        samples[n] = {level(d_words[n].i), level(d_words[n].q)};
}

} // namespace gr::zakotfs::sim::soapy
