#include "rx_queue.h"
#include "tx_queue.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <memory>
#include <stdexcept>

namespace gr::zakotfs::sim::soapy {
namespace {

using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;

constexpr const char* driver = "zakotfs_sim";
constexpr const char* length_key = "bufferLength";

class Device : public SoapySDR::Device {
public:
    explicit Device(const Kwargs& args) : d_radio(args) {
        for (const int direction : {SOAPY_SDR_RX, SOAPY_SDR_TX})
            if (!side(direction).antennas.empty())
                d_antennas[direction] = side(direction).antennas.back();
    }

    std::string getDriverKey() const override { return driver; }
    std::string getHardwareKey() const override { return d_model.name; }
    size_t getNumChannels(int direction) const override { return d_antennas.count(direction); }
    bool getFullDuplex(int, size_t) const override { return d_model.is_full_duplex; }

    Names listAntennas(int direction, size_t) const override { return side(direction).antennas; }
    std::string getAntenna(int direction, size_t) const override {
        return d_antennas.at(direction);
    }
    void setAntenna(int direction, size_t, const std::string& name) override {
        d_antennas[direction] = name;
    }

    SoapySDR::Range getGainRange(int direction, size_t) const override {
        return side(direction).gains;
    }
    double getGain(int direction, size_t) const override { return chain(direction).gain; }
    void setGain(int direction, size_t, double gain) override {
        chain(direction).gain = std::trunc(gain);
    }

    RangeList getFrequencyRange(int, size_t) const override { return {d_model.frequencies}; }
    double getFrequency(int direction, size_t) const override { return chain(direction).lo; }
    void setFrequency(int direction, size_t, double frequency, const Kwargs&) override {
        if (frequency < d_model.frequencies.minimum() || frequency > d_model.frequencies.maximum())
            throw std::runtime_error("setFrequency failed");
        chain(direction).lo = std::floor(frequency);
    }

    RangeList getSampleRateRange(int, size_t) const override { return d_model.rates; }
    double getSampleRate(int direction, size_t) const override { return chain(direction).rate; }
    // Each of these radios has one clock for both directions.
    void setSampleRate(int, size_t, double rate) override {
        d_radio.rx.rate = d_radio.tx.rate = std::floor(rate);
    }

    RangeList getBandwidthRange(int direction, size_t) const override {
        return side(direction).bandwidths;
    }
    double getBandwidth(int direction, size_t) const override { return d_bandwidths.at(direction); }
    void setBandwidth(int direction, size_t, double width) override {
        d_bandwidths.at(direction) = width;
    }

    bool hasHardwareTime(const std::string&) const override { return d_model.ticks_per_sample > 0; }
    long long getHardwareTime(const std::string&) const override {
        return d_rx ? d_rx->nanoseconds() : 0;
    }

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    std::string getNativeStreamFormat(int, size_t, double& scale) const override {
        scale = 1;
        return SOAPY_SDR_CF32;
    }
    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override {
        SoapySDR::ArgInfoList known(d_model.takes_buffer_length ? 1 : 0);
        for (auto& info : known)
            info.key = length_key;
        return known;
    }

    Stream* setupStream(int direction, const std::string& format, const std::vector<size_t>&,
                        const Kwargs& args) override {
        if (format != SOAPY_SDR_CF32 || d_antennas.count(direction) == 0)
            throw std::runtime_error("zakotfs_sim: this radio has no such stream");
        int64_t buffers = side(direction).buffers;
        if (d_model.takes_buffer_length && args.count(length_key) != 0) {
            const double length = parse_number(length_key, args.at(length_key), 4080, 1 << 23);
            buffers = std::llround(length) / side(direction).buffer;
        }
        const std::lock_guard guard(d_turn);
        if (direction == SOAPY_SDR_RX)
            d_rx = std::make_unique<RxQueue>(d_radio, buffers);
        else
            d_tx = std::make_unique<TxQueue>(d_radio, buffers);
        return reinterpret_cast<Stream*>(&chain(direction));
    }
    void closeStream(Stream* stream) override { deactivateStream(stream, 0, 0); }
    size_t getStreamMTU(Stream* stream) const override {
        return receives(stream) ? d_rx->buffer_size() : d_model.tx.buffer;
    }

    int activateStream(Stream* stream, int, long long, size_t) override {
        if (receives(stream))
            d_rx->start();
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override {
        const std::lock_guard guard(d_turn);
        if (!receives(stream))
            d_tx->stop();
        return 0;
    }

    int readStream(Stream*, void* const* buffers, size_t count, int& flags, long long& time,
                   long timeout_us) override {
        const double timeout = 1e-6 * static_cast<double>(timeout_us);
        if (is_deaf()) {
            sleep_seconds(std::min(timeout, 0.01));
            d_rx->start();
            return SOAPY_SDR_TIMEOUT;
        }
        const int read = d_rx->read(static_cast<Sample*>(buffers[0]), count, timeout);
        if (read > 0 && is_deaf())
            return SOAPY_SDR_TIMEOUT;
        flags = d_model.ticks_per_sample > 0 ? SOAPY_SDR_HAS_TIME : 0;
        time = d_rx->nanoseconds(std::max(0, read));
        return read;
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long,
                    long timeout_us) override {
        return d_tx->write(static_cast<const Sample*>(buffers[0]), count,
                           (flags & SOAPY_SDR_END_BURST) != 0,
                           1e-6 * static_cast<double>(timeout_us));
    }

private:
    const Side& side(int direction) const {
        return direction == SOAPY_SDR_RX ? d_model.rx : d_model.tx;
    }
    Chain& chain(int direction) { return direction == SOAPY_SDR_RX ? d_radio.rx : d_radio.tx; }
    const Chain& chain(int direction) const {
        return direction == SOAPY_SDR_RX ? d_radio.rx : d_radio.tx;
    }
    bool receives(const Stream* stream) const {
        return reinterpret_cast<const Chain*>(stream) == &d_radio.rx;
    }

    /// A half-duplex radio receives again only when all that was written has been sent.
    bool is_deaf() {
        const std::lock_guard guard(d_turn);
        return !d_model.is_full_duplex && d_tx && !d_tx->is_empty();
    }

    Radio d_radio;
    const Model& d_model = d_radio.settings.model;
    std::map<int, std::string> d_antennas;
    std::array<double, 2> d_bandwidths{};
    std::mutex d_turn;
    std::unique_ptr<RxQueue> d_rx;
    std::unique_ptr<TxQueue> d_tx;
};

// It matches only its own driver name, so it is never taken for a real radio. SoapySDR shares one
// device among all callers whose search gives equal arguments.
SoapySDR::KwargsList find_device(const Kwargs& args) {
    const auto named = args.find("driver");
    if (named == args.end() || named->second != driver)
        return {};
    return {args};
}

SoapySDR::Device* make_device(const Kwargs& args) { return new Device(args); }

const SoapySDR::Registry registration(driver, find_device, make_device, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace gr::zakotfs::sim::soapy
