#include "front_end.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace gr::zakotfs::sim {
namespace {

constexpr size_t gaussian_count = 1 << 16, draws_per_word = 4; // of 64 random bits
constexpr int ray_count = 24;
constexpr double narrowings_per_octave = 16;
constexpr double copied_beyond = 72; // samples at the slower rate: past the longest filter's reach
constexpr double least_overlap = 0.25;

std::complex<double> phasor(double turns) {
    return std::polar(1.0, 2 * M_PI * (turns - std::floor(turns)));
}

/// Steele, Lea and Flood's SplitMix64, which takes a third of the Mersenne Twister's time.
uint64_t next_random(uint64_t& state) {
    uint64_t bits = state += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
}

} // namespace

FrontEnd::FrontEnd(Air& air, const Path& path, const Chain& rx, double switched_on,
                   size_t largest_count)
    : d_air(air), d_path(path), d_rx(rx), d_switched_on(switched_on),
      d_stretch(1 + path.clock_ppm * 1e-6), d_gaussians(gaussian_count), d_resampled(largest_count),
      d_sum(largest_count + draws_per_word) {
    std::mt19937_64 random(std::llround(path.seed));
    std::normal_distribution<float> normal(0, std::sqrt(0.5f));
    // In opposite pairs, so that the noise has no mean.
    for (size_t n = 0; n < gaussian_count; n += 2) {
        d_gaussians[n] = {normal(random), normal(random)};
        d_gaussians[n + 1] = -d_gaussians[n];
    }
    // Clarke's model, with one ray from somewhere in each sector of a half circle.
    std::uniform_real_distribution<double> uniform;
    for (int n = 0; n < ray_count && path.fading > 0; ++n) {
        const double shift = path.fading * std::cos(M_PI * (n + uniform(random)) / ray_count);
        d_rays.emplace_back(shift, uniform(random));
    }
    d_noise_state = random();
}

double FrontEnd::time_of(int64_t index, double rate) const {
    const double nominal = static_cast<double>(index) / rate;
    return nominal + (nominal - d_switched_on) * (d_stretch - 1);
}

int64_t FrontEnd::index_at(double time, double rate) const {
    const double nominal = d_switched_on + (time - d_switched_on) / d_stretch;
    return static_cast<int64_t>(std::ceil(nominal * rate));
}

bool FrontEnd::listen(int64_t first, size_t count, double rate, Word* words) {
    const int64_t heard = first - std::llround(d_path.delay * rate);
    const double start = time_of(heard, rate);
    if (!copy_pieces(start, time_of(heard + static_cast<int64_t>(count), rate), rate))
        return false;
    std::fill_n(d_sum.begin(), count, Sample());
    for (const Piece& piece : d_pieces)
        add_piece(piece, start, count, rate);
    if (!d_rays.empty() && !d_pieces.empty())
        fade(start, count, rate);
    add_noise(count, amplitude_of(d_path.noise + d_rx.gain));

    // An LO offset moves the receiver's own leakage off the centre, or out of the band.
    const double leak_frequency = -d_rx.shift;
    if (d_path.dc_offset != 0 && std::abs(leak_frequency) < rate / 2) {
        auto leak = d_path.dc_offset * phasor(leak_frequency * static_cast<double>(first) / rate);
        const auto turn = phasor(leak_frequency / rate);
        for (size_t n = 0; n < count; ++n, leak *= turn)
            d_sum[n] += Sample(leak);
    }
    quantize(d_sum.data(), count, words);
    return true;
}

// Only the copying is done under the lock, so that a receiver does not hold a sender up.
bool FrontEnd::copy_pieces(double start, double end, double rate) {
    d_pieces.clear();
    size_t copied = 0;
    const std::lock_guard guard(d_air);
    if (d_air.oldest() > d_first_emission && d_air.forgotten_until() > start)
        return false;
    d_first_emission = std::max(d_first_emission, d_air.oldest());
    for (uint64_t number = d_first_emission; number < d_air.newest(); ++number) {
        const Emission& emission = d_air.emission(number);
        if (emission.end() < start - look_ahead) {
            d_first_emission += number == d_first_emission;
            continue;
        }
        const double margin = copied_beyond / std::min(rate, emission.rate);
        const auto sample_at = [&](double time) {
            const int64_t sample = static_cast<int64_t>(time * emission.rate) - emission.first;
            return std::clamp<int64_t>(sample, 0, emission.count);
        };
        const int64_t from = sample_at(start - margin), count = sample_at(end + margin) - from;
        if (count == 0)
            continue;
        // Runs that adjoin are filtered as one.
        if (d_pieces.empty() || !d_pieces.back().leads_into(emission, from))
            d_pieces.push_back({emission.first + from, 0, emission.rate, emission.frequency,
                                emission.amplitude, copied});
        d_pieces.back().count += count;
        d_sent.resize(std::max<size_t>(d_sent.size(), copied + count));
        d_air.read(emission, from, count, &d_sent[copied]);
        copied += count;
    }
    return true;
}

// Each piece is filtered as if alone. Their sum is then exact across their joins.
void FrontEnd::add_piece(const Piece& piece, double start, size_t count, double rate) {
    const double offset = piece.frequency + d_path.cfo - d_rx.frequency();
    // The part of the sender's band that lies in the receiver's, in Hz from the sender's centre.
    const double low = std::max(-piece.rate / 2, -offset - rate / 2);
    const double high = std::min(piece.rate / 2, -offset + rate / 2);
    if (high - low < least_overlap * std::min(rate, piece.rate))
        return;
    // Output n is the piece at its sample position + n step.
    const double step = piece.rate / rate * d_stretch;
    double position = start * piece.rate - static_cast<double>(piece.first);
    const bool aligned = step == 1 && std::abs(offset) < rate / 8;
    if (aligned)
        position = std::round(position);
    const LowPass* filter = aligned ? nullptr : &low_pass(piece.rate / (high - low));
    const int64_t reach = aligned ? 0 : filter->reach();
    const auto last = static_cast<double>(piece.count - 1 + reach);
    const double begin = std::max(0.0, std::ceil((static_cast<double>(-reach) - position) / step));
    const double end =
        std::min(static_cast<double>(count), std::floor((last - position) / step) + 1);
    if (begin >= end)
        return;
    const auto size = static_cast<size_t>(end - begin);
    position += begin * step;

    const Sample* heard = &d_sent[piece.position];
    const double centre = aligned ? 0 : (low + high) / 2;
    if (aligned) {
        heard += std::llround(position);
    } else {
        const int64_t zeros = 2 * reach + 1;
        d_padded.assign(piece.count + 2 * zeros, Sample());
        add_mixed(heard, piece.count, phasor(-centre * piece.start()), -centre / piece.rate,
                  &d_padded[zeros]);
        for (size_t n = 0; n < size; ++n) {
            const double at = position + static_cast<double>(zeros) + static_cast<double>(n) * step;
            const auto whole = static_cast<int64_t>(at);
            d_resampled[n] = filter->at(&d_padded[whole], at - static_cast<double>(whole));
        }
        heard = d_resampled.data();
    }
    const double gain = piece.amplitude * amplitude_of(d_rx.gain - d_path.loss);
    const double interval = d_stretch / rate, frequency = offset + centre;
    add_mixed(heard, size, gain * phasor(frequency * (start + begin * interval)),
              frequency * interval, &d_sum[static_cast<size_t>(begin)]);
}

const LowPass& FrontEnd::low_pass(double narrowing) {
    const int64_t key = std::llround(narrowings_per_octave * std::log2(narrowing));
    return d_low_passes
        .try_emplace(key, std::exp2(static_cast<double>(key) / narrowings_per_octave))
        .first->second;
}

// The gain is a straight line over each fiftieth of a Doppler period.
void FrontEnd::fade(double start, size_t count, double rate) {
    const auto gain_at = [&](size_t n) {
        std::complex<double> total;
        for (const auto& [shift, phase] : d_rays)
            total += phasor(phase + shift * (start + static_cast<double>(n) * d_stretch / rate));
        return Sample(total / std::sqrt(ray_count));
    };
    const auto span = static_cast<size_t>(std::clamp(rate / d_path.fading / 50, 1.0, 1e6));
    Sample gain = gain_at(0);
    for (size_t from = 0; from < count; from += span) {
        const size_t size = std::min(span, count - from);
        const Sample next = gain_at(from + size), slope = (next - gain) / static_cast<float>(size);
        for (size_t n = 0; n < size; ++n)
            d_sum[from + n] *= gain + slope * static_cast<float>(n);
        gain = next;
    }
}

// Drawing from a table keeps up with the widest profile, which a normal distribution does not.
void FrontEnd::add_noise(size_t count, double deviation) {
    const auto scale = static_cast<float>(deviation);
    const Sample* const table = d_gaussians.data();
    Sample* const sum = d_sum.data();
    for (size_t first = 0; first < count; first += draws_per_word) {
        uint64_t bits = next_random(d_noise_state);
#pragma GCC unroll 4
        for (size_t n = 0; n < draws_per_word; ++n, bits /= gaussian_count)
            sum[first + n] += table[bits % gaussian_count] * scale;
    }
}

} // namespace gr::zakotfs::sim
