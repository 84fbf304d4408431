#include "core/simulation/frame_simulator.h"

#include "core/link/soft_demapper.h"
#include "core/require.h"

#include <algorithm>
#include <bitset>
#include <ctime>

namespace gr::zakotfs {
namespace {

// Receivers divide by the noise power, so a noiseless channel is said to be at 80 dB.
constexpr double least_noise = 1e-8;

/// Adds the thread's CPU time during its life to a sum.
class Stopwatch {
public:
    explicit Stopwatch(double& seconds) : d_seconds(seconds), d_start(now()) {}
    ~Stopwatch() { d_seconds += now() - d_start; }

private:
    static double now() {
        timespec time{};
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
        return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
    }

    double& d_seconds;
    double d_start;
};

ChannelConfig for_frames(ChannelConfig channel, const FrameLayout& layout) {
    channel.sample_rate = layout.sample_rate;
    channel.bandwidth = layout.bandwidth;
    channel.signal_power = 1;
    return channel;
}

} // namespace

FrameSimulator::FrameSimulator(const LinkConfig& link, const ChannelConfig& channel,
                               SimulationOptions options, std::shared_ptr<OwnStages> own)
    : d_link(link), d_options(options), d_own(std::move(own)),
      d_waveform(make_waveform(link, d_own.get())), d_layout(d_waveform->layout()),
      d_channel(for_frames(channel, d_layout)), d_source(*d_waveform, channel.seed),
      d_amplifier(channel.occupancy), d_front_end(d_channel),
      d_filter(d_layout.sample_rate, channel.occupancy),
      d_fit(-(d_layout.lead / d_layout.sample_rate), d_layout.window / d_layout.sample_rate),
      d_meter(d_layout.duration / d_layout.sample_rate, d_layout.bandwidth),
      d_demodulator(d_waveform->demodulator()),
      d_estimator(options.true_channel ? nullptr
                                       : make_estimator(*d_waveform, timing(), d_own.get())),
      d_equalizer(make_equalizer(*d_waveform, timing(), d_own.get())),
      d_detector(d_own ? d_own->detector(*d_waveform, nullptr) : nullptr),
      d_window(d_layout.window), d_grid(d_layout.grid), d_unfolded(d_layout.unfolded),
      d_symbols(d_layout.data_symbols), d_taps(d_layout.taps), d_variances(d_layout.data_symbols) {
    require(!channel.paths.empty(), "a channel needs a path");
    set_snr(channel.snr_db);
    for (const PathModel& path : channel.paths)
        d_filter.check(path);
    draw(0); // which refuses a track that is too fast to fit
    d_amplifier.configure(d_channel);
    if (channel.clock_ppm != 0) {
        d_clock.emplace(1, 1, channel.occupancy);
        d_clock->set_inputs_per_output(1 + channel.clock_ppm * 1e-6);
    }
    if (options.whole_bursts) {
        require(!options.true_channel && !(d_own && d_own->needs.true_taps),
                "behind the synchronizer the true taps are not known; leave out the stage that "
                "takes them, or the faults that need whole bursts");
        d_passage.emplace(link, d_waveform);
    }
    if (options.neighbours) {
        d_neighbours.emplace(*d_waveform, ~channel.seed);
        d_other_window.resize(d_layout.window);
    }
}

void FrameSimulator::set_snr(double snr_db) {
    const auto noise = static_cast<float>(std::max(std::pow(10.0, -snr_db / 10), least_noise));
    require(std::isfinite(noise), "the SNR must be a number");
    d_channel.snr_db = snr_db;
    d_noise = noise;
    d_front_end.configure(d_channel);
}

LabelledFrame FrameSimulator::observe(uint64_t frame, int mcs) {
    send(frame, mcs);
    d_demodulator->demodulate(d_window, d_grid, d_unfolded);
    d_waveform->true_taps(d_paths, d_taps);
    return {d_source.payload(),   d_source.bits(), d_source.symbols(),
            {d_grid, d_unfolded}, d_taps,          d_noise};
}

float FrameSimulator::capacity(uint64_t frame) {
    draw(frame);
    return d_meter.measure(d_paths, 1 / d_noise);
}

float FrameSimulator::information(uint64_t frame) {
    d_source.send(frame, d_window);
    cross_channel(frame);
    if (d_missed)
        return 0;
    equalize(estimate_channel());
    // The generalized mutual information of a decoder that believes the variances, once they have
    // been raised to the true errors' scale. False confidence counts against it.
    const Span<const Sample> sent = d_source.symbols();
    const size_t count = sent.size();
    float scale = 0;
    for (size_t i = 0; i < count; ++i) {
        d_variances[i] = std::clamp(d_variances[i], 1e-9F, 1e9F);
        scale += std::norm(d_symbols[i] - sent[i]) / d_variances[i];
    }
    scale = std::max(1.0F, scale / count);
    LogSum claimed;
    double nats = 0;
    for (size_t i = 0; i < count; ++i) {
        const float variance = scale * d_variances[i];
        claimed.add(1 + 1 / variance);
        nats +=
            std::norm(d_symbols[i]) / (1 + variance) - std::norm(d_symbols[i] - sent[i]) / variance;
    }
    const double bits = (claimed.bits() + nats / std::log(2.0)) / count;
    return bits > 0 ? static_cast<float>(bits) : 0;
}

bool FrameSimulator::fails(uint64_t frame, int mcs, Span<const Sample> interference) {
    require(interference.empty() || interference.size() == d_window.size(),
            "interference must fill one window");
    const nr::TransportConfig transport = send(frame, mcs);
    for (size_t i = 0; i < interference.size(); ++i)
        d_window[i] += interference[i];
    d_llr.assign(transport.coded_bits, 0);
    d_decoded.assign(d_source.payload().size(), 0);
    if (d_missed)
        return true;
    const Stopwatch stopwatch(d_receiver_seconds);
    const ChannelEstimate channel = estimate_channel();
    if (d_detector) {
        d_detector->begin_burst();
        d_detector->detect({d_grid, d_unfolded}, channel.taps, channel.noise, transport.qm, d_llr);
    } else {
        equalize(channel);
        demap_frame({d_symbols, d_variances}, transport.qm, d_llr);
    }

    if (!d_decoder)
        d_decoder.emplace(*d_waveform, timing(), d_link.feedback_rounds, d_own.get());
    d_decoder->begin(transport, d_source.scrambling());
    d_decoder->add_frame(d_llr, {d_grid, d_unfolded}, d_noise,
                         d_options.true_channel ? Span<const Sample>(d_taps) : Span<const Sample>(),
                         channel);
    return !d_decoder->finish(d_decoded) || wrong_bits() > 0;
}

FrameOutcome FrameSimulator::measure(uint64_t frame, int mcs, Span<const Sample> interference) {
    FrameOutcome outcome{};
    outcome.failed = fails(frame, mcs, interference);
    outcome.missed = d_missed;
    outcome.bit_errors = wrong_bits();
    for (size_t i = 0; i < d_llr.size(); ++i)
        outcome.uncoded_errors += (d_llr[i] < 0) != (d_source.bits()[i] != 0);
    if (!d_options.true_channel && !d_passage) {
        d_true_taps.resize(d_taps.size());
        d_waveform->true_taps(d_paths, d_true_taps);
        for (size_t i = 0; i < d_taps.size(); ++i) {
            outcome.estimate_error += std::norm(d_taps[i] - d_true_taps[i]);
            outcome.tap_energy += std::norm(d_true_taps[i]);
        }
    }
    outcome.capacity = capacity(frame);
    return outcome;
}

/// Leaves a coded frame in the window, as it arrives.
nr::TransportConfig FrameSimulator::send(uint64_t frame, int mcs) {
    const auto transport = FramePayload(d_layout.data_symbols, d_link.mcs_table, mcs).transport;
    require(transport.payload_bits > 0, "a frame has no room for data beside the CRC");
    d_source.send(frame, transport, d_window);
    cross_channel(frame);
    return transport;
}

void FrameSimulator::add_neighbours(uint64_t frame) {
    const size_t step = d_layout.step, window = d_layout.window;
    d_neighbours->send(2 * frame, d_other_window);
    for (size_t i = step; i < window; ++i)
        d_window[i - step] += d_other_window[i];
    d_neighbours->send(2 * frame + 1, d_other_window);
    for (size_t i = step; i < window; ++i)
        d_window[i] += d_other_window[i - step];
}

void FrameSimulator::draw(uint64_t frame) {
    draw_paths(d_channel.paths, {d_channel.seed, frame}, d_drawn);
    d_fit.fit(d_drawn, d_paths);
}

void FrameSimulator::cross_channel(uint64_t frame) {
    if (d_neighbours)
        add_neighbours(frame);
    if (!d_passage)
        return cross(frame, d_window, d_layout.lead);
    std::vector<Sample>& stream = d_passage->wrap(frame, d_window);
    cross(frame, stream, d_passage->lead());
    const std::optional<float> noise = d_passage->unwrap(d_window);
    d_missed = !noise;
    d_noise = noise.value_or(1);
}

/// The emulator's stages in its order, on samples that begin `lead` before the frame.
void FrameSimulator::cross(uint64_t frame, Span<Sample> samples, size_t lead) {
    d_amplifier.apply(samples);
    draw(frame);
    // The filter counts time from the first sample, which differs from link to link.
    const double early = lead / d_layout.sample_rate;
    for (auto* paths : {&d_drawn.paths, &d_paths})
        for (Path& path : *paths)
            path.gain *= std::polar(1.0, -two_pi * path.doppler * early);
    d_filter.set_paths(d_drawn, early);
    d_filter.apply(samples, samples);
    if (d_clock) {
        d_resampled.clear();
        d_clock->process(samples, d_resampled);
        d_clock->flush(d_resampled);
        // A slow clock pushes the last samples out, which are silent.
        d_resampled.resize(samples.size());
        std::copy(d_resampled.begin(), d_resampled.end(), samples.begin());
    }
    // The noise, too, is aligned with the frame's start, so that like links meet like noise.
    d_front_end.restart(frame, (uint64_t{1} << 30) - lead);
    d_front_end.apply(samples);
}

ChannelEstimate FrameSimulator::estimate_channel() {
    d_demodulator->demodulate(d_window, d_grid, d_unfolded);
    if (d_own && d_own->needs.true_taps) {
        d_true_taps.resize(d_taps.size());
        d_waveform->true_taps(d_paths, d_true_taps);
        d_own->true_taps = d_true_taps;
    }
    if (d_options.true_channel) {
        d_waveform->true_taps(d_paths, d_taps);
        return {d_taps, d_noise};
    }
    d_estimator->begin_burst();
    return {d_taps, d_estimator->estimate({d_grid, d_unfolded}, d_noise, d_taps)};
}

void FrameSimulator::equalize(const ChannelEstimate& channel) {
    d_equalizer->begin_burst();
    d_equalizer->equalize({d_grid, d_unfolded}, channel.taps, channel.noise,
                          {d_symbols, d_variances});
}

uint32_t FrameSimulator::wrong_bits() const {
    uint32_t count = 0;
    for (size_t i = 0; i < d_decoded.size(); ++i)
        if (const unsigned difference = d_decoded[i] ^ d_source.payload()[i])
            count += std::bitset<8>(difference).count();
    return count;
}

} // namespace gr::zakotfs
