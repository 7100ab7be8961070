"""Pretend radios under the real libraries: a libusb for librtlsdr, and a driver for SoapySDR."""
