import { render } from 'preact';
import { takeKeyFromAddress } from './key.js';
import { allowReloads } from './reloads.js';
import { Shell } from './shell.js';

takeKeyFromAddress();
allowReloads();
render(<Shell />, document.body.appendChild(document.createElement('div')));
