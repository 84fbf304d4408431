#include "front_end.h"

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::sim {
namespace {

constexpr double half_turn = 3.14159265358979323846;
constexpr int kernel_reach = 16;   // zero crossings on each side
constexpr int kernel_steps = 2048; // table entries for each
constexpr size_t gaussian_count = 1 << 16;

/// One side of a Blackman-windowed sinc, with zeros after it for the rounding at its end.
std::vector<float> make_kernel() {
    std::vector<float> kernel((kernel_reach + 1) * kernel_steps + 1, 0.0f);
    kernel[0] = 1;
    for (int n = 1; n < kernel_reach * kernel_steps; ++n) {
        const double x = half_turn * n / kernel_steps;
        const double window =
            0.42 + 0.5 * std::cos(x / kernel_reach) + 0.08 * std::cos(2 * x / kernel_reach);
        kernel[n] = static_cast<float>(window * std::sin(x) / x);
    }
    return kernel;
}

std::complex<double> phasor(double turns) {
    return std::polar(1.0, 2 * half_turn * (turns - std::floor(turns)));
}

} // namespace

FrontEnd::FrontEnd(Radio& radio, size_t largest_count)
    : d_radio(radio), d_stretch(1 + radio.settings.clock_ppm * 1e-6),
      d_random(std::llround(radio.settings.seed)), d_gaussians(gaussian_count),
      d_kernel(make_kernel()), d_resampled(largest_count), d_sum(largest_count) {
    std::normal_distribution<float> normal(0, std::sqrt(0.5f));
    // In opposite pairs, so that the noise has no mean.
    for (size_t n = 0; n < gaussian_count; n += 2) {
        d_gaussians[n] = {normal(d_random), normal(d_random)};
        d_gaussians[n + 1] = -d_gaussians[n];
    }
}

double FrontEnd::time_of(int64_t index, double rate) const {
    const double nominal = static_cast<double>(index) / rate;
    return nominal + (nominal - d_radio.switched_on) * (d_stretch - 1);
}

int64_t FrontEnd::index_at(double time, double rate) const {
    const double nominal = d_radio.switched_on + (time - d_radio.switched_on) / d_stretch;
    return static_cast<int64_t>(std::ceil(nominal * rate));
}

bool FrontEnd::listen(int64_t first, size_t count, double rate, Word* words) {
    const Settings& settings = d_radio.settings;
    const int64_t heard = first - std::llround(settings.delay * rate);
    const double start = time_of(heard, rate);
    const double end = time_of(heard + static_cast<int64_t>(count), rate);
    std::fill_n(d_sum.begin(), count, Sample());
    {
        Air& air = d_radio.air;
        const std::lock_guard guard(air);
        if (air.oldest() > d_first_emission && air.forgotten_until() > start)
            return false;
        d_first_emission = std::max(d_first_emission, air.oldest());
        for (uint64_t number = d_first_emission; number < air.newest(); ++number) {
            const Emission& emission = air.emission(number);
            if (emission.end() < start - look_ahead)
                d_first_emission += number == d_first_emission;
            else if (emission.start() < end + look_ahead)
                add_emission(emission, start, count, rate);
        }
    }
    add_noise(count, amplitude_of(settings.noise + d_radio.rx.gain));

    // An LO offset moves the receiver's own leakage off the centre, or out of the band.
    const double leak_frequency = -d_radio.rx.shift;
    if (settings.dc_offset != 0 && std::abs(leak_frequency) < rate / 2) {
        auto leak = settings.dc_offset * phasor(leak_frequency * static_cast<double>(first) / rate);
        const auto turn = phasor(leak_frequency / rate);
        for (size_t n = 0; n < count; ++n, leak *= turn)
            d_sum[n] += Sample(leak);
    }
    quantize(d_sum.data(), count, words);
    return true;
}

// Each emission is filtered as if alone. Their sum is then exact across their joins.
void FrontEnd::add_emission(const Emission& emission, double start, size_t count, double rate) {
    const double offset = emission.frequency + d_radio.settings.cfo - d_radio.rx.frequency();
    if (std::abs(offset) >= rate / 2)
        return;
    // Output n is the emission at its sample position + n step.
    const double step = emission.rate / rate * d_stretch;
    double position = start * emission.rate - static_cast<double>(emission.first);
    const bool aligned = step == 1;
    if (aligned)
        position = std::round(position);
    const double reach = aligned ? 0 : kernel_reach * std::max(1.0, step);
    const auto last = static_cast<double>(emission.count - 1);
    const double begin = std::max(0.0, std::ceil((-reach - position) / step));
    const double end =
        std::min(static_cast<double>(count), std::floor((last + reach - position) / step) + 1);
    if (begin >= end)
        return;
    const auto size = static_cast<size_t>(end - begin);
    position += begin * step;

    Air& air = d_radio.air;
    if (aligned) {
        air.read(emission, std::llround(position), static_cast<int64_t>(size), d_resampled.data());
    } else {
        d_sent.resize(emission.count);
        air.read(emission, 0, emission.count, d_sent.data());
        interpolate(position, step, emission.count, size);
    }
    const double gain = emission.amplitude * amplitude_of(d_radio.rx.gain - d_radio.settings.loss);
    const double interval = d_stretch / rate;
    auto mixer = gain * phasor(offset * (start + begin * interval));
    const auto turn = phasor(offset * interval);
    Sample* sum = &d_sum[static_cast<size_t>(begin)];
    for (size_t n = 0; n < size; ++n, mixer *= turn)
        sum[n] += d_resampled[n] * Sample(mixer);
}

void FrontEnd::interpolate(double position, double step, int64_t available, size_t count) {
    // A slower receiver filters to its own band.
    const double width = std::max(1.0, step);
    const double reach = kernel_reach * width;
    const double entries_per_sample = kernel_steps / width;
    for (size_t n = 0; n < count; ++n) {
        const double centre = position + static_cast<double>(n) * step;
        const auto from = std::max<int64_t>(0, static_cast<int64_t>(std::ceil(centre - reach)));
        const auto to = std::min(available - 1, static_cast<int64_t>(std::floor(centre + reach)));
        double entry = (static_cast<double>(from) - centre) * entries_per_sample;
        Sample total;
        for (int64_t k = from; k <= to; ++k, entry += entries_per_sample)
            total += d_sent[k] * d_kernel[static_cast<int>(std::abs(entry))];
        d_resampled[n] = total * static_cast<float>(1 / width);
    }
}

// Drawing from a table keeps up with the widest profile, which a normal distribution does not.
void FrontEnd::add_noise(size_t count, double deviation) {
    uint64_t bits = 0;
    for (size_t n = 0; n < count; ++n, bits /= gaussian_count) {
        if (n % 4 == 0)
            bits = d_random();
        d_sum[n] += d_gaussians[bits % gaussian_count] * static_cast<float>(deviation);
    }
}

} // namespace gr::zakotfs::sim
