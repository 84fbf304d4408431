#include "core/waveforms/generic/basis_probe.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs::generic {

BasisProbe::BasisProbe(SharedFrame frame)
    : d_frame(std::move(frame)), d_basis(d_frame->basis(Timing::acquired)),
      d_front_end(d_frame->front_end), d_operators(d_frame), d_chips(d_frame->chips),
      d_grid(d_frame->pilot.size()), d_rows(d_basis.pilot_rows.size()),
      d_coefficients(d_basis.delay_powers.size() * d_basis.time_powers.size()) {
    d_reading.profile.resize(d_frame->probe.profile.size() / d_basis.delay_powers.size());
    d_reading.profile_step = d_frame->probe.step;
    d_reading.rotation_lag = d_frame->probe.lag;
    d_delays.resize(d_reading.profile.size() * d_basis.time_powers.size());
}

const PilotReading& BasisProbe::read(Span<const Sample> window) {
    const ProbeTables& tables = d_frame->probe;
    const size_t delays = d_basis.delay_powers.size(), times = d_basis.time_powers.size();
    d_front_end.apply(window.data(), d_chips.data());
    if (d_basis.in_grid)
        d_operators.analyse(d_chips.data(), d_grid.data());
    for (size_t n = 0; n < d_rows.size(); ++n)
        d_rows[n] = (d_basis.in_grid ? d_grid : d_chips)[d_basis.pilot_rows[n]];
    for (size_t i = 0; i < d_basis.terms(); ++i)
        d_coefficients[d_basis.term_delays[i] * times + d_basis.term_times[i]] =
            dot(&tables.estimator[i * d_rows.size()], d_rows.data(), d_rows.size());

    mix_rows(tables.profile, delays, d_coefficients.data(), times, d_delays.data());
    for (size_t delay = 0; delay < d_reading.profile.size(); ++delay) {
        d_reading.profile[delay] = 0;
        for (size_t time = 0; time < times; ++time)
            d_reading.profile[delay] +=
                d_basis.time_powers[time] * std::norm(d_delays[delay * times + time]);
    }
    Sample rotation;
    for (size_t delay = 0; delay < delays; ++delay) {
        const Sample* gains = &d_coefficients[delay * times];
        for (size_t early = 0; early < times; ++early)
            for (size_t late = 0; late < times; ++late)
                rotation += d_basis.delay_powers[delay] * tables.rotation[early * times + late] *
                            std::conj(gains[early]) * gains[late];
    }
    d_reading.rotation = rotation;
    return d_reading;
}

} // namespace gr::zakotfs::generic
