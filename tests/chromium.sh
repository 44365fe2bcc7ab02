#!/bin/sh
# Chromium, without the pages of its own that it would load for each window's address bar.
# A second --disable-features would replace Playwright's, so these are added to it.
unseen=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PreloadTopChromeWebUI,SpareRendererForSitePerProcess
for flag; do
  shift
  case $flag in --disable-features=*) flag=$flag,$unseen ;; esac
  set -- "$@" "$flag"
done
exec "$CHROMIUM" "$@"
