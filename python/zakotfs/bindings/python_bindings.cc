#include "binding.h"

#include "core/kernels/instruction_set.h"
#include "core/waveforms/generic/linear_frame.h"

namespace gr::zakotfs::binding {
namespace {

/// The fields that only a link with pulses or a pilot of its own has.
void read_own_shapes(const py::dict& fields, ZakConfig& zak) {
    const auto read = [&](const char* name, auto& field) {
        if (fields.contains(name) && !fields[name].is_none())
            field = fields[name].cast<std::decay_t<decltype(field)>>();
    };
    read("delay_alpha", zak.delay_alpha);
    read("doppler_alpha", zak.doppler_alpha);
    read("delay_samples", zak.delay_samples.values);
    read("delay_samples_per_bin", zak.delay_samples.per_bin);
    read("doppler_samples", zak.doppler_samples.values);
    read("doppler_samples_per_bin", zak.doppler_samples.per_bin);
    read("pilot_grid", zak.pilot_grid);
    read("superimposed", zak.superimposed);
    auto doppler_shape = static_cast<int>(zak.pulse);
    read("doppler_shape", doppler_shape);
    zak.doppler_pulse = static_cast<PulseShape>(doppler_shape);
}

} // namespace

LinkConfig to_config(py::handle link) {
    const py::dict fields = link.attr("_native_fields")();
    const auto read = [&](const char* name, auto& field) {
        using Field = std::decay_t<decltype(field)>;
        if constexpr (std::is_enum_v<Field>)
            field = static_cast<Field>(fields[name].cast<int>());
        else
            field = fields[name].cast<Field>();
    };
    LinkConfig config;
    read("waveform", config.waveform);
    read("mcs", config.mcs);
    read("mcs_table", config.mcs_table);
    read("own_qm", config.own_mcs.qm);
    read("own_rate", config.own_mcs.rate);
    read("delay_spread", config.delay_spread);
    read("max_doppler", config.max_doppler);
    read("max_cfo", config.max_cfo);
    read("max_cfo_rate", config.max_cfo_rate);
    read("capture_rate", config.capture_rate);
    read("receiver", config.receiver);
    read("feedback_rounds", config.feedback_rounds);
    read("threads", config.threads);
    read("antennas", config.antennas);
    read("channel_filter", config.channel_filter);
    read("bandwidth", config.zak.bandwidth);
    read("delay_bins", config.zak.delay_bins);
    read("doppler_bins", config.zak.doppler_bins);
    read("pulse", config.zak.pulse);
    read("delay_roll_off", config.zak.delay_roll_off);
    read("doppler_roll_off", config.zak.doppler_roll_off);
    read("guard_bins", config.zak.guard_bins);
    read("pilot", config.zak.pilot);
    read("pilots", config.zak.pilots);
    read("spread_slope", config.zak.spread_slope);
    read("allocation", config.zak.allocation);
    read("pdr", config.zak.pdr_db);
    read("scs", config.ofdm.spacing);
    read("prbs", config.ofdm.prbs);
    read("fft_size", config.ofdm.fft_size);
    read("extended_cp", config.ofdm.extended_cp);
    read("dmrs_symbols", config.ofdm.dmrs_symbols);
    read("dmrs_type", config.ofdm.dmrs_type);
    read("dmrs_boost", config.ofdm.dmrs_boost_db);
    read("dmrs_cdm_groups", config.ofdm.dmrs_cdm_groups);
    read("slots", config.ofdm.slots);
    read("ofdm_window", config.ofdm.window);
    read_own_shapes(fields, config.zak);
    config.linear = fields["linear"].cast<std::shared_ptr<LinearFrame>>();
    return config;
}

} // namespace gr::zakotfs::binding

PYBIND11_MODULE(zakotfs_python, module) {
    using namespace gr::zakotfs;
    // Our blocks' base classes must be known before they are named.
    py::module_::import("gnuradio.gr");
    module.def("instruction_sets", &instruction_sets);
    module.def("instruction_set", &instruction_set);
    module.def("force_instruction_set", &force_instruction_set, py::arg("name") = "");
    for (const auto bind : binding::Registration::all())
        bind(module);
}
