// Registers type=zakotfs_sim with UHD, and gives multi_usrp the property tree that it reads.
#include "rx_stream.h"
#include "tx_stream.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <algorithm>
#include <cmath>

namespace gr::zakotfs::sim {
namespace {

using Names = std::vector<std::string>;

constexpr const char* device_type = "zakotfs_sim";

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& args) : d_radio(std::make_shared<Radio>(args)) {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set(d_name);
        add_board();
        add_clocks();
        add_side("rx", d_model.rx_channels);
        add_side("tx", 1);
        for (size_t index = 0; index < d_model.rx_channels; ++index) {
            add_chain("rx", index, -1, {"RX2", "TX/RX"}, d_model.rx_gains);
            _tree->create<uhd::stream_cmd_t>(d_board / "rx_dsps" / index / "stream_cmd")
                .add_coerced_subscriber([this](const uhd::stream_cmd_t& command) {
                    if (const auto stream = d_rx_stream.lock())
                        stream->issue_stream_cmd(command);
                });
        }
        add_chain("tx", 0, +1, {"TX/RX"}, d_model.tx_gains);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override {
        auto stream = std::make_shared<RxStream>(d_radio, args);
        d_rx_stream = stream;
        return stream;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override {
        auto stream = std::make_shared<TxStream>(d_radio, args);
        d_tx_stream = stream;
        return stream;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override {
        const auto stream = d_tx_stream.lock();
        return stream && stream->recv_async_msg(metadata, timeout);
    }

private:
    void add_board() {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = d_radio->settings.serial;
        eeprom["name"] = device_type;
        _tree->create<uhd::usrp::mboard_eeprom_t>(d_board / "eeprom").set(eeprom);
        _tree->create<std::string>(d_board / "name").set(d_name);
        const Names& clocks = d_model.clock_sources;
        add_choice(d_board / "clock_source", "clock source", clocks);
        add_choice(d_board / "time_source", "time source", d_model.time_sources);
        add_lock_sensor("ref_locked");
        if (std::find(clocks.begin(), clocks.end(), "mimo") != clocks.end())
            add_lock_sensor("mimo_locked");
    }

    // get_ref_locked in host/lib/usrp/b200/b200_impl.cpp reads the external reference's PLL, and
    // host/lib/usrp/usrp2/usrp2_impl.cpp has a sensor of its own for the MIMO cable.
    void add_lock_sensor(const std::string& name) {
        _tree->create<uhd::sensor_value_t>(d_board / "sensors" / name).set_publisher([this, name] {
            const auto source = _tree->access<std::string>(d_board / "clock_source/value").get();
            const bool is_watched = (source == "mimo") == (name == "mimo_locked");
            const bool has_reference =
                source == "internal" ? d_model.locks_to_internal : d_radio->settings.reference != 0;
            return uhd::sensor_value_t(name, is_watched && has_reference, "locked", "unlocked");
        });
    }

    void add_clocks() {
        Radio& radio = *d_radio;
        _tree->create<double>(d_board / "tick_rate")
            .set_publisher([&radio] { return radio.master_clock(); })
            .add_coerced_subscriber(
                [&radio](double rate) { radio.fix_master_clock(std::clamp(rate, 1e6, 500e6)); });
        _tree->create<uhd::time_spec_t>(d_board / "time/now")
            .set_publisher([&radio] { return radio.radio_time(radio.air.now()); })
            .add_coerced_subscriber([&radio](const auto& time) { radio.set_time_now(time); });
        _tree->create<uhd::time_spec_t>(d_board / "time/pps")
            .set_publisher([&radio] { return radio.radio_time(std::floor(radio.air.now())); })
            .add_coerced_subscriber([&radio](const auto& time) { radio.set_time_next_pps(time); });
        _tree->create<uhd::time_spec_t>(d_board / "time/cmd");
    }

    void add_side(const std::string& side, size_t channels) {
        _tree->create<uhd::usrp::subdev_spec_t>(d_board / (side + "_subdev_spec"))
            .set(uhd::usrp::subdev_spec_t(channels == 1 ? "A:0" : "A:0 A:1"));
        _tree->create<int>(d_board / (side + "_codecs/A/gains"));
    }

    /// `sign` is that with which UHD adds the digital mixer's frequency to the LO's.
    void add_chain(const std::string& side, size_t index, double sign, const Names& antennas,
                   const uhd::meta_range_t& gains) {
        Radio& radio = *d_radio;
        Chain& first = side == "rx" ? radio.rx : radio.tx;
        Chain& chain = index == 0 ? first : radio.second_rx;
        const uhd::fs_path dsp = d_board / (side + "_dsps") / index;
        const auto shifts = [&radio] {
            return uhd::meta_range_t(-radio.master_clock() / 2, radio.master_clock() / 2);
        };
        _tree->create<uhd::meta_range_t>(dsp / "rate/range").set_publisher([&radio] {
            return radio.rates();
        });
        _tree->create<uhd::meta_range_t>(dsp / "freq/range").set_publisher(shifts);
        _tree->create<double>(dsp / "rate/value")
            .set_publisher([&first] { return first.rate.load(); })
            .add_coerced_subscriber([&](double rate) { radio.set_rate(first, rate); });
        _tree->create<double>(dsp / "freq/value")
            .set_publisher([&chain, sign] { return sign * chain.shift; })
            .add_coerced_subscriber([&chain, sign, shifts](double shift) {
                chain.shift = sign * shifts().clip(shift);
            });

        const uhd::fs_path front = d_board / "dboards/A" / (side + "_frontends") / index;
        _tree->create<std::string>(front / "name").set(d_name);
        _tree->create<uhd::sensor_value_t>(front / "sensors/lo_locked")
            .set(uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        _tree->create<bool>(front / "dc_offset/enable").set(true);
        _tree->create<bool>(front / "iq_balance/enable").set(true);
        add_choice(front / "antenna", side + " antenna", antennas);
        add_ranged(front / "bandwidth", d_model.bandwidths).set(d_model.bandwidths.stop());
        add_ranged(front / "freq", d_model.frequencies)
            .add_coerced_subscriber([&, shared = side == "rx" && d_model.shares_rx_lo](double lo) {
                chain.lo = lo;
                if (shared)
                    radio.rx.lo = radio.second_rx.lo = lo;
            })
            .set(chain.lo);
        add_ranged(front / "gains/PGA", gains)
            .add_coerced_subscriber([&chain](double gain) { chain.gain = gain; })
            .set(chain.gain);
    }

    uhd::property<double>& add_ranged(const uhd::fs_path& path, const uhd::meta_range_t& range) {
        _tree->create<uhd::meta_range_t>(path / "range").set(range);
        return _tree->create<double>(path / "value").set_coercer([range](double value) {
            return range.clip(value, range.step() > 0);
        });
    }

    void add_choice(const uhd::fs_path& path, const std::string& what, const Names& options) {
        _tree->create<Names>(path / "options").set(options);
        _tree->create<std::string>(path / "value")
            .set_coercer([what, options](const std::string& value) {
                if (std::find(options.begin(), options.end(), value) == options.end())
                    throw uhd::value_error("zakotfs_sim: there is no " + what + " " + value);
                return value;
            })
            .set(options.front());
    }

    const uhd::fs_path d_board = "/mboards/0";
    const std::shared_ptr<Radio> d_radio;
    const Model& d_model = d_radio->settings.model;
    const std::string d_name = "Simulated USRP " + d_model.name;
    std::weak_ptr<RxStream> d_rx_stream;
    std::weak_ptr<TxStream> d_tx_stream;
};

/// It answers only to its type, so that it never stands in for a real radio. Its serials are SIM
/// and a number; UHD gives all who ask for one serial the same device.
uhd::device_addrs_t find_simulated(const uhd::device_addr_t& hint) {
    const std::string serial = hint.get("serial", "SIM1");
    const bool exists = serial.size() > 3 && serial.rfind("SIM", 0) == 0 &&
                        serial.find_first_not_of("0123456789", 3) == std::string::npos;
    if (hint.get("type", "") != device_type || !exists)
        return {};
    uhd::device_addr_t found;
    found["type"] = device_type;
    found["serial"] = serial;
    return {found};
}

} // namespace

UHD_STATIC_BLOCK(register_zakotfs_sim) {
    uhd::device::register_device(
        find_simulated,
        [](const uhd::device_addr_t& args) { return std::make_shared<Device>(args); },
        uhd::device::USRP);
}

} // namespace gr::zakotfs::sim
