#include "binding.h"

#include "core/kernels/instruction_set.h"

namespace gr::zakotfs::binding {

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
    read("delay_spread", config.delay_spread);
    read("max_doppler", config.max_doppler);
    read("max_cfo", config.max_cfo);
    read("max_cfo_rate", config.max_cfo_rate);
    read("capture_rate", config.capture_rate);
    read("receiver", config.receiver);
    read("feedback_rounds", config.feedback_rounds);
    read("threads", config.threads);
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
